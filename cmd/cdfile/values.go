package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/cdfile/cdfile/cmd/cdfile/internal/input/item"
)

// This file parses the values of flags.

func into[T any](value *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*value, err = parse(text)
		return err
	}
}

func parsePath(text string) (string, error) {
	if text == "" { // as from a variable that is not set; the first set must not change instead
		return "", errors.New("expected the name of a file")
	}
	return text, nil
}

func parseAtLeast(text string) (int, error) {
	k, err := parseNumber(text)
	if err != nil || k == 0 {
		return 0, errors.New("expected a number of sets from 1 on")
	}
	return int(min(k, math.MaxInt32)), nil
}

func parseThousands(text string) (byte, error) {
	if len(text) != 1 || !strings.Contains(",.' ", text) {
		return 0, errors.New("expected a comma, a point, an apostrophe or a space")
	}
	return text[0], nil
}

func parseWait(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil {
		d, err = time.ParseDuration(text + "s")
	}
	if err != nil || d < 0 {
		return 0, errors.New("expected a time such as 0, 500ms, 10s or 5m")
	}
	return d, nil
}

// parseSize reads 4096, 64K, 64M, 1.5GB or 1GiB. The units are powers of 1024.
func parseSize(text string) (int64, error) {
	number := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I")
	unit := 1.0
	if at := strings.IndexAny(number, "KMGT"); at >= 0 && at == len(number)-1 {
		unit = math.Pow(1024, float64(1+strings.IndexByte("KMGT", number[at])))
		number = number[:at]
	}
	size, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(size*unit >= 1 && size*unit < 1<<62) {
		return 0, errors.New("expected a size such as 64M or 2G")
	}
	return int64(size * unit), nil
}

// parseNumber reads a whole number in any form that an argument may have.
func parseNumber(arg string) (uint64, error) {
	x, f := item.Syntax{Argument: true}.ParseNumber([]byte(arg))
	if f != item.Valid {
		return 0, errors.New("expected a whole number, such as 25 or 1e6")
	}
	return x, nil
}
