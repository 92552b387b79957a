package store

import (
	"errors"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestEventsThatComeBeforeAWritesAnswer(t *testing.T) {
	for name, test := range map[string]struct {
		versions []string
		err      error
		echoes   []bool
	}{
		"its echo":                        {[]string{"5"}, nil, []bool{true}},
		"and those of others' writes":     {[]string{"4", "5", "6"}, nil, []bool{false, true, false}},
		"a later one, after a new list":   {[]string{"6"}, nil, []bool{false}},
		"any, if the write ends in doubt": {[]string{"5"}, errors.New("timeout"), []bool{false}},
	} {
		w, secret := newOwnWrites(nil, nil), &corev1.Secret{}
		var echoes []bool
		_ = w.do(secret, func() error {
			for _, version := range test.versions {
				w.noteEvent(idOf(secret), event{version, func(echo bool) { echoes = append(echoes, echo) }})
			}
			secret.ResourceVersion = "5"
			return test.err
		})
		if !slices.Equal(echoes, test.echoes) || len(w.early) > 0 {
			t.Errorf("%s: got %v with %d left, want %v", name, echoes, len(w.early), test.echoes)
		}
	}
}
