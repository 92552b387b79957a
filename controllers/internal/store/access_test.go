package store

import (
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/gomega"
)

// answering is a transport that gives every request the same status, with no words.
type answering int

func (status answering) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: int(status), Body: http.NoBody}, nil
}

func TestAccessFollowsTheAnswersForEachNamespace(t *testing.T) {
	const secrets, requests = "/api/v1/namespaces/shop/secrets", "/proxy/apis/certwright.io/v1/namespaces/shop/certificaterequests"
	g := NewWithT(t)
	access := NewCache(Scope{Watched: []string{"shop", "bank"}}, nil).access
	changes := 0
	access.changed = func() { changes++ }

	for _, step := range []struct {
		name, url string
		status    answering
		unserved  []string
		unread    bool
		changes   int
	}{
		{"a failure is no refusal", secrets, http.StatusInternalServerError, nil, false, 0},
		{"one kind is forbidden from the start", secrets, http.StatusForbidden, []string{"shop"}, true, 1},
		{"so is a second", requests, http.StatusForbidden, []string{"shop"}, true, 1},
		{"the first is watched", secrets + "?watch=true", http.StatusOK, []string{"shop"}, true, 1},
		{"the second is listed, and not yet stored", requests, http.StatusOK, []string{"shop"}, true, 1},
		{"the second is watched", requests + "?watch=true", http.StatusOK, nil, false, 2},
		{"a kind that was loaded is forbidden", secrets + "?watch=true", http.StatusForbidden, []string{"shop"}, false, 3},
	} {
		access.next = step.status
		response, err := access.RoundTrip(httptest.NewRequest(http.MethodGet, step.url, nil))
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(response).To(HaveHTTPStatus(int(step.status)), step.name)
		g.Expect(response.Body.Close()).To(Succeed())
		g.Expect(access.Unserved()).To(HaveExactElements(step.unserved), step.name)
		g.Expect(access.IsUnread("shop")).To(Equal(step.unread), step.name)
		g.Expect(access.IsUnread("bank")).To(BeFalse(), step.name)
		g.Expect(changes).To(Equal(step.changes), step.name)
	}
}
