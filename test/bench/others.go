package main

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

func unrelatedSecrets(ctx context.Context) {
	const count, size = 20000, 10 << 10
	heading("%d requests beside %d unrelated Secrets of 10 KiB, half of them made while it runs", *small, count)
	alone := newRig(ctx)
	without := alone.peakAfterDrain()
	alone.close()

	r := newRig(ctx)
	defer r.close()
	create := func(prefix string) {
		each(count/2, func(i int) error {
			return r.Create(ctx, &corev1.Secret{ObjectMeta: named(fmt.Sprint(prefix, i)), Data: map[string][]byte{"data": make([]byte, size)}})
		})
	}
	create("before-")
	r.drain(backlog{size: *small})
	create("after-")
	r.timeToReady(newRequest(home("last")))
	row("peak memory", "under 10% more", "%.0f MiB; without them %.0f; %+.0f%%", r.peakMiB(), without, 100*(r.peakMiB()/without-1))
}

func trustCopies(ctx context.Context) {
	const count = 1000
	heading("Trust copies in %d namespaces", count)
	r := newRig(ctx)
	defer r.close()
	each(count, func(i int) error {
		return r.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprint("team-", i), Labels: map[string]string{"trusts": "acme"}}})
	})
	r.start()
	r.timeToReady(newRequest(home("first")))
	before := r.observe()
	started := time.Now()
	r.patchAuthority("root", `{"spec":{"trust":{"configMapName":"trust","namespaceSelector":{"matchLabels":{"trusts":"acme"}}}}}`)
	r.awaitEvery(100*time.Millisecond, func() bool {
		copies := metav1.PartialObjectMetadataList{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "ConfigMapList"}}
		check(r.List(ctx, &copies, client.MatchingFields{"metadata.name": "trust"}))
		return len(copies.Items) == count
	})
	took := time.Since(started)
	row("all written in", "", "%v, with %d writes", took.Round(10*time.Millisecond), r.observe().since(before).configMaps)

	plain := r.peakMiB()
	before, started = r.observe(), time.Now()
	r.patchAuthority("root", `{"spec":{"trust":{"pkcs12":true,"publicRoots":true}}}`)
	r.awaitEvery(time.Second, func() bool { return r.observe().since(before).configMaps >= count })
	row("with the public roots and a store", "", "%v; %.0f MiB; without them %.0f", time.Since(started).Round(time.Second), r.peakMiB(), plain)
}
