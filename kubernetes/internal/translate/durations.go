package translate

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour
	// LongestDuration is fairfilld's limit on any duration.
	LongestDuration = 365 * day
)

var (
	durationForm = regexp.MustCompile(`^([0-9.]+(d|h|m|s|ms|us|µs|ns))+$`)
	durationPart = regexp.MustCompile(`[0-9.]+[^0-9.]+`)
)

// parseDuration takes days as well as Go's units. Of a time beyond LongestDuration, it keeps only that it is.
func parseDuration(field, text string) (total time.Duration, err error) {
	for _, part := range durationPart.FindAllString(text, -1) {
		factor := time.Duration(1)
		if days, isDays := strings.CutSuffix(part, "d"); isDays {
			part, factor = days+"h", 24
		}
		length, partErr := time.ParseDuration(part)
		total, err = min(total+factor*min(length, 2*LongestDuration), 2*LongestDuration), cmp.Or(err, partErr)
	}
	if err != nil || total < time.Second || !durationForm.MatchString(text) {
		return 0, fmt.Errorf("%s: expected a duration of at least a second, such as 90m or 1d12h, not %.80q", field, text)
	}
	return total.Round(time.Second), nil
}

// parseLimit returns zero for no text. A limit that is too long is refused, since a shorter one would end work early.
func parseLimit(field, text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	limit, err := parseDuration(field, text)
	if limit > LongestDuration {
		return 0, fmt.Errorf("%s: expected at most %s, not %.80q", field, formatDuration(LongestDuration), text)
	}
	return limit, err
}

// formatDuration rounds up to seconds.
func formatDuration(length time.Duration) (text string) {
	length += time.Second - 1
	for i, unit := range []time.Duration{day, time.Hour, time.Minute, time.Second} {
		if length >= unit {
			text += fmt.Sprintf("%d%c", length/unit, "dhms"[i])
		}
		length %= unit
	}
	return text
}
