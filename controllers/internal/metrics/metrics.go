// Package metrics is what the operator tells Prometheus, as docs/monitoring.md lists it.
package metrics

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
)

// gauge describes a series for each object. Prometheus keeps the label
// "namespace" for the operator's own namespace, hence "object_namespace".
func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("certwright_"+name, help, append([]string{"kind", "object_namespace", "name"}, labels...), nil)
}

var (
	readyGauge       = gauge("ready", "1 if the object is Ready, else 0, with the reason.", "reason")
	startGauge       = gauge("not_before_timestamp_seconds", "When the certificate's validity starts.")
	expiryGauge      = gauge("expiry_timestamp_seconds", "When the certificate expires.")
	renewalGauge     = gauge("renewal_timestamp_seconds", "When the certificate or HMAC key is next replaced.")
	phaseGauge       = gauge("rotation_phase", "1 for the phase that a rotation is in.", "phase")
	waitGauge        = gauge("rotation_wait_end_timestamp_seconds", "When the present wait of a rotation ends.")
	blockedGauge     = gauge("blocked_dependants", "Dependants that cannot be brought up to date, up to 20.")
	unconfirmedGauge = gauge("unconfirmed_pods", "Pods that a rotation neither restarts nor knows to reload.")
	revokedGauge     = gauge("revoked_serials", "Serials that an authority remembers as revoked.")
	crlAgeGauge      = gauge("crl_age_seconds", "How long ago a signing key's CRL was made.", "key")
	crlExpiryGauge   = gauge("crl_expiry_timestamp_seconds", "When a signing key's CRL stops being valid.", "key")

	servedGauge = prometheus.NewDesc("certwright_namespace_served",
		"1 if the operator may read a namespace that it is to watch, else 0. The empty one is the whole cluster.", []string{"object_namespace"}, nil)
)

// Metrics reads its gauges from the cache when it is scraped, so a deleted
// object's series are simply not there, and nothing is kept between scrapes.
type Metrics struct {
	store   *store.Store
	objects watch.Indexes
	now     func() time.Time
	issued  *prometheus.CounterVec
	latency *prometheus.HistogramVec
	refused prometheus.Counter
}

// New returns metrics that are served once they are added to a manager.
func New(s *store.Store, objects watch.Indexes, now func() time.Time) *Metrics {
	m := &Metrics{
		store:   s,
		objects: objects,
		now:     now,
		issued: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "certwright_issuances_total", Help: "Certificates and keys that were issued and stored.",
		}, []string{"kind"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "certwright_issuance_duration_seconds", Help: "Time from reading an object to having stored what was issued.",
			Buckets: prometheus.ExponentialBuckets(0.002, 2, 12),
		}, []string{"kind"}),
		refused: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "certwright_revocation_refusals_total", Help: "Requests that the revocation server refused, as past its limits.",
		}),
	}
	for _, kind := range resource.Kinds {
		m.issued.WithLabelValues(kind)
		m.latency.WithLabelValues(kind)
	}
	return m
}

// Start registers the metrics for as long as the manager runs.
func (m *Metrics) Start(ctx context.Context) error {
	if err := ctrlmetrics.Registry.Register(m); err != nil {
		return err
	}
	<-ctx.Done()
	ctrlmetrics.Registry.Unregister(m)
	return nil
}

// NeedLeaderElection is false, so that expiry is still seen when no replica leads.
func (m *Metrics) NeedLeaderElection() bool { return false }

// Observe counts what a stored decision has issued.
func (m *Metrics) Observe(kind string, events []plan.Event, took time.Duration) {
	for _, e := range events {
		nextHMACKey := kind == v1.KindHMACKey && e.Reason == string(v1.Publishing)
		if e.Reason == v1.ReasonIssued || nextHMACKey {
			m.issued.WithLabelValues(kind).Inc()
			m.latency.WithLabelValues(kind).Observe(took.Seconds())
		}
	}
}

// CountRefusal counts a request that the revocation server has refused.
func (m *Metrics) CountRefusal() { m.refused.Inc() }

// Describe implements [prometheus.Collector].
func (m *Metrics) Describe(out chan<- *prometheus.Desc) {
	m.issued.Describe(out)
	m.latency.Describe(out)
	m.refused.Describe(out)
	for _, d := range []*prometheus.Desc{readyGauge, startGauge, expiryGauge, renewalGauge, phaseGauge, waitGauge, blockedGauge, unconfirmedGauge, revokedGauge, crlAgeGauge, crlExpiryGauge, servedGauge} {
		out <- d
	}
}

// Collect implements [prometheus.Collector].
func (m *Metrics) Collect(out chan<- prometheus.Metric) {
	m.issued.Collect(out)
	m.latency.Collect(out)
	m.refused.Collect(out)
	m.collectServed(out)
	for _, kind := range resource.Kinds {
		for _, object := range m.objects.Of(kind).All() {
			m.collectObject(series{out, resource.Of(object)})
		}
	}
}

func (m *Metrics) collectObject(s series) {
	if c := plan.Ready(s.Status); c.Status == metav1.ConditionTrue {
		s.value(readyGauge, 1, c.Reason)
	} else {
		s.value(readyGauge, 0, cmp.Or(c.Reason, "Pending"))
	}
	s.time(startGauge, s.Certificate.NotBefore)
	s.time(expiryGauge, s.Certificate.NotAfter)
	s.time(renewalGauge, s.RenewalTime)
	if rotation := s.Rotation; rotation != nil && rotation.Phase != "" {
		s.value(phaseGauge, 1, string(rotation.Phase))
		s.time(waitGauge, rotation.Until)
		s.value(unconfirmedGauge, float64(cmp.Or(rotation.UnconfirmedPods, &v1.UnconfirmedPods{}).Count))
	}
	if s.Request == nil {
		s.value(blockedGauge, float64(len(s.Blocked)))
	}
	if s.Authority == nil {
		return
	}
	s.value(revokedGauge, float64(s.Authority.Status.Revoked))
	served, _ := m.store.Served(context.Background(), s.Authority)
	for id, key := range served {
		if key.CRL != nil && !key.Retired {
			s.value(crlAgeGauge, m.now().Sub(key.CRL.Issued()).Seconds(), id)
			s.value(crlExpiryGauge, float64(key.CRL.NextUpdate.Unix()), id)
		}
	}
}

func (m *Metrics) collectServed(out chan<- prometheus.Metric) {
	unserved := m.store.Access.Unserved()
	// A flag may name a namespace twice, and a series may not come twice.
	for _, namespace := range managed.Union(m.store.ToList()) {
		served := 1.0
		if slices.Contains(unserved, namespace) {
			served = 0
		}
		out <- prometheus.MustNewConstMetric(servedGauge, prometheus.GaugeValue, served, namespace)
	}
}

// series emits the gauges of one object.
type series struct {
	out chan<- prometheus.Metric
	*resource.Resource
}

func (s series) value(d *prometheus.Desc, value float64, labels ...string) {
	s.out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, append([]string{s.ID.Kind, s.GetNamespace(), s.GetName()}, labels...)...)
}

func (s series) time(d *prometheus.Desc, t *metav1.Time) {
	if t != nil {
		s.value(d, float64(t.Unix()))
	}
}
