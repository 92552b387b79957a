package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"k8s.io/client-go/discovery"

	v1 "certwright.io/certwright/api/v1"
)

// An issuanceLog follows the operator's log. A watch on every request would say
// the same, but would take the API server's time from what is being measured.
type issuanceLog struct {
	mu      sync.Mutex
	partial []byte
	issued  []string
}

func (l *issuanceLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.partial = append(l.partial, p...)
	for {
		line, rest, complete := bytes.Cut(l.partial, []byte("\n"))
		if !complete {
			return len(p), nil
		}
		l.partial = rest
		var entry struct{ Msg, Kind, Name string }
		if json.Unmarshal(line, &entry) == nil && entry.Msg == v1.ReasonIssued && entry.Kind == v1.KindCertificateRequest {
			l.issued = append(l.issued, entry.Name)
		}
	}
}

func (l *issuanceLog) names() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.issued)
}

// writes counts the API server's requests that change something, by resource.
// Those that failed are counted too.
type writes struct{ secrets, statuses, events, authorities, configMaps int }

var writeSeries = regexp.MustCompile(`^apiserver_request_total\{.*resource="(\w+)",scope.*verb="(?:POST|PUT|PATCH|APPLY|DELETE)".*\} (\S+)$`)

func (r *rig) writes() (w writes) {
	server := must(discovery.NewDiscoveryClientForConfig(r.plane.Config)).RESTClient()
	counters := map[string]*int{"secrets": &w.secrets, "events": &w.events, "certificateauthorities": &w.authorities, "configmaps": &w.configMaps, "certificaterequests": &w.statuses}
	metrics := must(server.Get().AbsPath("/metrics").DoRaw(r.ctx))
	lines := bufio.NewScanner(bytes.NewReader(metrics))
	for lines.Scan() {
		if !strings.HasPrefix(lines.Text(), "apiserver_request_total") {
			continue
		}
		match := writeSeries.FindStringSubmatch(lines.Text())
		if match == nil {
			continue
		}
		resource := match[1]
		if counters[resource] == nil {
			continue
		}
		if resource == "certificaterequests" && !strings.Contains(match[0], `subresource="status"`) {
			continue
		}
		*counters[resource] += int(must(strconv.ParseFloat(match[2], 64)))
	}
	return w
}

func (w writes) since(before writes) writes {
	return writes{w.secrets - before.secrets, w.statuses - before.statuses, w.events - before.events, w.authorities - before.authorities, w.configMaps - before.configMaps}
}

func (w writes) total() int { return w.secrets + w.statuses + w.events + w.authorities + w.configMaps }
