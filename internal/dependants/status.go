package dependants

import (
	"cmp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// This file has the entries of status.blocked.

const (
	// maxBlocked bounds status.blocked, and maxBlockedMessage each message in it.
	maxBlocked        = 20
	maxBlockedMessage = 512
)

// AsBlocked returns a dependant as an entry of status.blocked.
func AsBlocked(id hierarchy.ID, message string) v1.BlockedDependant {
	return v1.BlockedDependant{Kind: id.Kind, Namespace: id.Name.Namespace, Name: id.Name.Name, Message: Shorten(message, maxBlockedMessage)}
}

// IDOf returns the ID of the object that an entry of status.blocked names.
func IDOf(b v1.BlockedDependant) hierarchy.ID {
	return hierarchy.ID{Kind: b.Kind, Name: types.NamespacedName{Namespace: b.Namespace, Name: b.Name}}
}

// IsListed reports whether a list of blocked dependants names an object.
func IsListed(id hierarchy.ID, list []v1.BlockedDependant) bool {
	return slices.ContainsFunc(list, func(b v1.BlockedDependant) bool { return IDOf(b) == id })
}

// SortBlocked leaves each dependant in the list once, in an order that never varies.
func SortBlocked(list []v1.BlockedDependant) []v1.BlockedDependant {
	slices.SortFunc(list, func(a, b v1.BlockedDependant) int {
		return cmp.Or(compareBlocked(a, b), cmp.Compare(a.Message, b.Message))
	})
	return slices.CompactFunc(list, func(a, b v1.BlockedDependant) bool { return IDOf(a) == IDOf(b) })
}

func compareBlocked(a, b v1.BlockedDependant) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}

// Shorten cuts the middle out of a message of more than size bytes, since the remedy is
// at its end. The result is valid UTF-8, or it would differ from what the API server stores.
func Shorten(message string, size int) string {
	if len(message) > size {
		half := size/2 - 4
		message = message[:half] + " … " + message[len(message)-half:]
	}
	return strings.ToValidUTF8(message, "")
}
