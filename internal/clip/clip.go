// Package clip shortens messages to fit in a status or an event.
package clip

import "strings"

// Middle cuts the middle out of a message of more than size bytes, since the
// remedy is at its end. The result is valid UTF-8, or it would differ from what
// the API server stores.
func Middle(message string, size int) string {
	if len(message) > size {
		half := size/2 - 4
		message = message[:half] + " … " + message[len(message)-half:]
	}
	return strings.ToValidUTF8(message, "")
}
