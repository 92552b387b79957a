package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/crypto/ocsp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/controlplane"
)

func unrelatedSecrets(ctx context.Context) {
	const count, size = 20000, 10 << 10
	heading("%d requests beside %d unrelated Secrets of 10 KiB, half of them made while it runs", *small, count)
	alone := newRig(ctx)
	without := alone.drain(*small).peakMiB
	alone.close()

	r := newRig(ctx)
	defer r.close()
	create := func(prefix string) {
		each(count/2, func(i int) error {
			return r.Create(ctx, &corev1.Secret{ObjectMeta: named(fmt.Sprint(prefix, i)), Data: map[string][]byte{"data": make([]byte, size)}})
		})
	}
	create("before-")
	r.drain(*small)
	create("after-")
	r.timeToReady("last")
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
	r.timeToReady("first")
	before := r.writes()
	started := time.Now()
	r.patchAuthority("root", `{"spec":{"trust":{"configMapName":"trust","namespaceSelector":{"matchLabels":{"trusts":"acme"}}}}}`)
	r.awaitEvery(100*time.Millisecond, func() bool {
		copies := metav1.PartialObjectMetadataList{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "ConfigMapList"}}
		check(r.List(ctx, &copies, client.MatchingFields{"metadata.name": "trust"}))
		return len(copies.Items) == count
	})
	took := time.Since(started)
	row("all written in", "", "%v, with %d writes", took.Round(10*time.Millisecond), r.writes().since(before).configMaps)

	plain := r.peakMiB()
	before, started = r.writes(), time.Now()
	r.patchAuthority("root", `{"spec":{"trust":{"pkcs12":true,"publicRoots":true}}}`)
	r.awaitEvery(time.Second, func() bool { return r.writes().since(before).configMaps >= count })
	row("with the public roots and a store", "", "%v; %.0f MiB; without them %.0f", time.Since(started).Round(time.Second), r.peakMiB(), plain)
}

func ocspAnswers(ctx context.Context) {
	const count = 50000
	heading("OCSP by POST, %d at a time, each answer signed afresh", floorWorkers)
	r := newRig(ctx)
	defer r.close()
	var address string
	check(controlplane.ChooseAddresses(&address))
	r.patchAuthority("services", `{"spec":{"revocation":{"url":"http://`+address+`"}}}`)
	r.start("--revocation-bind-address", address)
	r.await(func() bool {
		services := r.authority("services")
		return services.Status.ObservedGeneration == services.Generation
	})
	r.timeToReady("web")
	chain := must(cert.ParseAll(r.sample("web").secret.Data[corev1.TLSCertKey]))
	question := must(ocsp.CreateRequest(chain[0], chain[1], nil))

	web := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: floorWorkers}, Timeout: time.Minute}
	started := time.Now()
	each(count, func(i int) error {
		response, err := web.Post(chain[0].OCSPServer[0], "application/ocsp-request", bytes.NewReader(question))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		answer, err := io.ReadAll(response.Body)
		// Verifying costs more than answering, and would be measured with it.
		if err == nil && i%1000 == 0 {
			_, err = ocsp.ParseResponseForCert(answer, chain[0], chain[1])
		}
		if response.StatusCode != http.StatusOK {
			err = errors.New(response.Status)
		}
		return errors.Join(err, ctx.Err())
	})
	row("answers a second", "", "%.0f", count/time.Since(started).Seconds())
}
