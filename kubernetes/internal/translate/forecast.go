package translate

import (
	"strconv"
	"strings"
	"time"

	fairfillv1 "fairfill/v1"
)

const (
	placePrefix = "; place in line: "
	startPrefix = "; expected start: "
)

// Forecast is the part of a waiting pod's message that changes as the line moves. Zero means not known.
type Forecast struct {
	place int64
	start time.Time
}

func forecastOf(explanation *fairfillv1.Explanation) Forecast {
	forecast := Forecast{place: explanation.GetPlaceInLine()}
	if start := explanation.GetExpectedStartTime(); start != nil {
		forecast.start = start.AsTime()
	}
	return forecast
}

func (f Forecast) text() (text string) {
	if f.place > 0 {
		text += placePrefix + strconv.FormatInt(f.place, 10)
	}
	if !f.start.IsZero() {
		text += startPrefix + f.start.UTC().Format(time.RFC3339)
	}
	return text
}

// ParseCause reads a condition that was written from a Cause, perhaps before a restart.
func ParseCause(reason, text string) Cause {
	text, start, _ := strings.Cut(text, startPrefix)
	text, place, _ := strings.Cut(text, placePrefix)
	cause := Cause{Reason: reason, Message: text}
	cause.Forecast.place, _ = strconv.ParseInt(place, 10, 64)
	cause.Forecast.start, _ = time.Parse(time.RFC3339, start)
	return cause
}

// IsCloseTo reports whether a forecast that is shown may stand for this one. It may until the place
// has halved or doubled, or the start has moved by a minute and by a quarter of the wait.
func (f Forecast) IsCloseTo(shown Forecast, now time.Time) bool {
	if f.place != shown.place && max(f.place, shown.place) >= 2*min(f.place, shown.place) {
		return false
	}
	return f.start.Sub(shown.start).Abs() <= max(time.Minute, f.start.Sub(now)/4)
}
