// Package features names the parts of the adapter that can be turned off, each with the rights that it needs.
package features

import (
	"fmt"
	"slices"
	"strings"
)

// Feature is a name for --disable.
type Feature string

// The chart's kubernetes.disable has the same names.
const (
	VolumeBinding  Feature = "volume-binding"
	DRA            Feature = "dra"
	OwnerGangs     Feature = "owner-gangs"
	PodGroupStatus Feature = "podgroup-status"
	QueueObjects   Feature = "queue-objects"
)

var all = []Feature{VolumeBinding, DRA, OwnerGangs, PodGroupStatus, QueueObjects}

// Names lists them all, for a message.
func Names() string { return strings.ReplaceAll(strings.Trim(fmt.Sprint(all), "[]"), " ", ", ") }

// Set says which are on. In the zero value, all are.
type Set struct{ disabled []Feature }

// AllBut returns the set without those that are named.
func AllBut(names ...string) (Set, error) {
	var set Set
	for _, name := range names {
		if !slices.Contains(all, Feature(name)) {
			return Set{}, fmt.Errorf("expected some of %s, not %q", Names(), name)
		}
		set.disabled = append(set.disabled, Feature(name))
	}
	return set, nil
}

// Has reports whether the feature is on.
func (s Set) Has(feature Feature) bool { return !slices.Contains(s.disabled, feature) }
