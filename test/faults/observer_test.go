package faults

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/kubernetes"
	toolscache "k8s.io/client-go/tools/cache"
	toolswatch "k8s.io/client-go/tools/watch"
)

// A version is a Secret as it was stored at one moment.
type version struct {
	*corev1.Secret
	deleted bool
	// byHand is set if a spec wrote it, and not the operator.
	byHand bool
	// heldBack is set if a spec keeps the operator from bringing it up to date.
	heldBack bool
}

func (v version) name() string { return v.Namespace + "/" + v.Name }

// An observer records every version of every Secret, in the order of storage. It
// has a connection of its own, and never lists again, which would skip some.
type observer struct {
	mu       sync.Mutex
	versions []version
	broken   bool
	// byHand holds resource versions, and heldBack "<namespace>/<name>".
	byHand, heldBack map[string]bool
	audited          int
}

func startObserver() *observer {
	ctx, cancel := context.WithCancel(context.Background())
	DeferCleanup(cancel)
	secrets := kubernetes.NewForConfigOrDie(plane.Config).CoreV1().Secrets(metav1.NamespaceAll)
	start, err := secrets.List(ctx, metav1.ListOptions{})
	Expect(err).NotTo(HaveOccurred())
	w, err := toolswatch.NewRetryWatcherWithContext(ctx, start.ResourceVersion, &toolscache.ListWatch{WatchFuncWithContext: secrets.Watch})
	Expect(err).NotTo(HaveOccurred())

	o := &observer{byHand: map[string]bool{}, heldBack: map[string]bool{}}
	go func() {
		for e := range w.ResultChan() {
			o.mu.Lock()
			if secret, ok := e.Object.(*corev1.Secret); ok {
				o.versions = append(o.versions, version{Secret: secret, deleted: e.Type == watch.Deleted})
			} else {
				o.broken = true
			}
			o.mu.Unlock()
		}
	}()
	return o
}

// history returns all that was stored before the call.
func (o *observer) history() []version {
	GinkgoHelper()
	mark := rand.Text()
	cluster.Namespace(metav1.NamespaceDefault).PutSecret("mark", map[string][]byte{mark: nil})
	Eventually(func() bool {
		o.mu.Lock()
		defer o.mu.Unlock()
		Expect(o.broken).To(BeFalse(), "the observer has missed versions")
		return slices.ContainsFunc(o.versions, func(v version) bool {
			_, ok := v.Data[mark]
			return ok
		})
	}).WithPolling(pollQuickly).Should(BeTrue())

	o.mu.Lock()
	defer o.mu.Unlock()
	all := slices.Clone(o.versions)
	for i, v := range all {
		all[i].byHand = o.byHand[v.ResourceVersion]
		all[i].heldBack = o.heldBack[v.name()]
	}
	return all
}

// take returns the part of a history that it has not returned before. No two
// specs share a namespace, so each part can be judged alone.
func (o *observer) take(history []version) []version {
	part := history[o.audited:]
	o.audited = len(history)
	return part
}

func (o *observer) markByHand(secret *corev1.Secret) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.byHand[secret.ResourceVersion] = true
}

func (o *observer) markHeldBack(namespace, name string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.heldBack[namespace+"/"+name] = true
}

// values returns each value that the operator has given to one key of a Secret.
func values(history []version, namespace, name, key string) (all []string) {
	for _, v := range history {
		if v.Namespace == namespace && v.Name == name && !v.byHand && !v.deleted {
			all = append(all, string(v.Data[key]))
		}
	}
	return slices.Compact(all)
}
