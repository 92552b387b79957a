package watch

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	apiwatch "k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/hierarchy"
)

// A serviceServer lists the Services that a test gives it, and has one watch at a time.
type serviceServer struct {
	client.WithWatch
	services  atomic.Pointer[[]corev1.Service]
	forbidden atomic.Bool
	watch     atomic.Pointer[apiwatch.FakeWatcher]
}

func (s *serviceServer) List(_ context.Context, list client.ObjectList, _ ...client.ListOption) error {
	if s.forbidden.Load() {
		return apierrors.NewForbidden(corev1.Resource("services"), "", errors.New("no role"))
	}
	if services, ok := list.(*corev1.ServiceList); ok {
		services.Items = *s.services.Load()
	}
	return nil
}

func (s *serviceServer) Watch(context.Context, client.ObjectList, ...client.ListOption) (apiwatch.Interface, error) {
	s.watch.Store(apiwatch.NewFake())
	return s.watch.Load(), nil
}

func service(name, mark string) *corev1.Service {
	return &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: name, Labels: map[string]string{"mark": mark}}}
}

func countResyncs() (*Resync, *atomic.Int32) {
	resync, count := &Resync{}, &atomic.Int32{}
	resync.listeners.add(func() { count.Add(1) })
	return resync, count
}

func TestOnlyAWatchThatMayHaveMissedEventsResyncs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		server := &serviceServer{}
		resync, resyncs := countResyncs()
		startFeeds(t.Context(), newForeignWatch(server, []string{"shop", "bank"}, resync).feeds)
		synctest.Wait()
		g.Expect(resyncs.Load()).To(BeZero())

		server.watch.Load().Error(&apierrors.NewResourceExpired("too old").ErrStatus)
		time.Sleep(store.AskAgainAfter)
		synctest.Wait()
		g.Expect(resyncs.Load()).To(BeEquivalentTo(1))
	})
}

func TestMarkedKeepsAndReportsOnlyTheMarkedObjects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		server := &serviceServer{}
		server.forbidden.Store(true)
		query := Query{Kind: "Service", List: &corev1.ServiceList{}, Keep: func(o metav1.Object) bool { return o.GetLabels()["mark"] == "yes" }}
		resync, resyncs := countResyncs()
		m := NewMarked(server, resync, []Query{query}, func(o metav1.Object) metav1.Object { return o }, func(metav1.Object) []string { return []string{"any"} })
		reports := make(chan string, 10)
		m.onChange.add(func(id hierarchy.ID, _ metav1.Object) { reports <- id.Name.Name })
		expect := func(step string, cached, reported []string) {
			t.Helper()
			synctest.Wait()
			var gotCached, gotReported []string
			for id := range m.Find("any") {
				gotCached = append(gotCached, id.Name.Name)
			}
			for len(reports) > 0 {
				gotReported = append(gotReported, <-reports)
			}
			g.Expect(gotCached).To(ConsistOf(cached), step)
			g.Expect(gotReported).To(ConsistOf(reported), step)
		}

		m.await(t.Context())
		g.Expect(m.Refused(nil)).To(ConsistOf("Service"))
		g.Expect(resyncs.Load()).To(BeZero(), "nothing has been decided yet")

		server.services.Store(&[]corev1.Service{*service("web", "yes"), *service("other", "no")})
		server.forbidden.Store(false)
		time.Sleep(store.AskAgainAfter)
		expect("the permission comes", []string{"web"}, []string{"web"})
		g.Expect(m.Refused(nil)).To(BeEmpty())
		g.Expect(resyncs.Load()).To(BeEquivalentTo(1))
		g.Expect(m.Get(hierarchy.ID{Kind: "Service", Name: types.NamespacedName{Namespace: "shop", Name: "web"}})).NotTo(BeNil())

		server.watch.Load().Modify(service("other", "no"))
		server.watch.Load().Delete(service("other", "no"))
		expect("an unmarked object changes and goes", []string{"web"}, nil)

		server.watch.Load().Add(service("db", "yes"))
		server.watch.Load().Modify(service("web", "no"))
		expect("one is marked and another loses its mark", []string{"db"}, []string{"db", "web"})

		server.services.Store(&[]corev1.Service{*service("mail", "yes")})
		server.watch.Load().Error(&apierrors.NewResourceExpired("too old").ErrStatus)
		time.Sleep(store.AskAgainAfter)
		expect("one is deleted while nothing watches", []string{"mail"}, []string{"db", "mail"})
	})
}
