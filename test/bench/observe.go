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

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/discovery"
	"k8s.io/client-go/rest"

	v1 "certwright.io/certwright/api/v1"
)

// An issuanceLog follows the operator's log. A watch on every request would say
// the same, but would take the API server's time from what is being measured.
type issuanceLog struct {
	mu      sync.Mutex
	partial []byte
	issued  []types.NamespacedName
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
		var entry struct{ Msg, Kind, Namespace, Name string }
		if json.Unmarshal(line, &entry) == nil && entry.Msg == v1.ReasonIssued && entry.Kind == v1.KindCertificateRequest {
			l.issued = append(l.issued, types.NamespacedName{Namespace: entry.Namespace, Name: entry.Name})
		}
	}
}

func (l *issuanceLog) names() []types.NamespacedName {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.issued)
}

// An observation is what the API server has counted: its own time, and the requests that
// change something, by resource. Those that failed are counted too.
type observation struct {
	processorSeconds                                   float64
	secrets, statuses, events, authorities, configMaps int
}

var writeSeries = regexp.MustCompile(`^apiserver_request_total\{.*resource="(\w+)",scope.*verb="(?:POST|PUT|PATCH|APPLY|DELETE)".*\} (\S+)$`)

func (r *rig) server() rest.Interface {
	return must(discovery.NewDiscoveryClientForConfig(r.plane.Config)).RESTClient()
}

func (r *rig) observe() (o observation) {
	counters := map[string]*int{"secrets": &o.secrets, "events": &o.events, "certificateauthorities": &o.authorities, "configmaps": &o.configMaps, "certificaterequests": &o.statuses}
	metrics := must(r.server().Get().AbsPath("/metrics").DoRaw(r.ctx))
	lines := bufio.NewScanner(bytes.NewReader(metrics))
	for lines.Scan() {
		if seconds, ok := strings.CutPrefix(lines.Text(), "process_cpu_seconds_total "); ok {
			o.processorSeconds = must(strconv.ParseFloat(seconds, 64))
		}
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
	return o
}

func (o observation) since(before observation) observation {
	return observation{
		o.processorSeconds - before.processorSeconds,
		o.secrets - before.secrets, o.statuses - before.statuses, o.events - before.events, o.authorities - before.authorities, o.configMaps - before.configMaps,
	}
}

func (o observation) writes() int {
	return o.secrets + o.statuses + o.events + o.authorities + o.configMaps
}
