package e2e

import (
	"context"
	"slices"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// A warningLog has every warning that a status has shown, however briefly.
type warningLog struct {
	mu    sync.Mutex
	lines []string
	// ended is set once a watch has, since warnings may then be missed.
	ended bool
}

func watchWarnings(namespaces ...clustertest.Namespace) *warningLog {
	GinkgoHelper()
	log := &warningLog{}
	for _, ns := range namespaces {
		for _, kind := range []client.ObjectList{&v1.CertificateAuthorityList{}, &v1.CertificateRequestList{}} {
			watcher, err := ns.Watch(context.Background(), kind, client.InNamespace(ns.Name))
			Expect(err).NotTo(HaveOccurred())
			DeferCleanup(watcher.Stop)
			go log.follow(watcher)
		}
	}
	return log
}

func (l *warningLog) follow(watcher watch.Interface) {
	for event := range watcher.ResultChan() {
		switch object := event.Object.(type) {
		case *v1.CertificateAuthority:
			l.add(object.Name, object.Status.Warnings)
		case *v1.CertificateRequest:
			l.add(object.Name, object.Status.Warnings)
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ended = true
}

func (l *warningLog) add(name string, warnings []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, warning := range warnings {
		l.lines = append(l.lines, name+": "+warning)
	}
}

// all returns lines of "<object's name>: <warning>".
func (l *warningLog) all() []string {
	GinkgoHelper()
	l.mu.Lock()
	defer l.mu.Unlock()
	Expect(l.ended).To(BeFalse(), "a watch ended early")
	return slices.Clone(l.lines)
}
