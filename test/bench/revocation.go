package main

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ocsp"
	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/controlplane"
)

// An ocspClient asks about one certificate.
type ocspClient struct {
	web      *http.Client
	chain    []*x509.Certificate
	question []byte
}

// serveOCSP starts the operator with its revocation server.
func (r *rig) serveOCSP(args ...string) ocspClient {
	var address string
	check(controlplane.ChooseAddresses(&address))
	r.patchAuthority("services", `{"spec":{"revocation":{"url":"http://`+address+`"}}}`)
	r.start(append(args, "--revocation-bind-address", address)...)
	r.await(func() bool {
		services := r.authority("services")
		return services.Status.ObservedGeneration == services.Generation
	})
	r.timeToReady(newRequest(home("web")))
	var secret corev1.Secret
	check(r.Get(r.ctx, home("web"), &secret))
	chain := must(cert.ParseAll(secret.Data[corev1.TLSCertKey]))
	web := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: floodWorkers}, Timeout: time.Minute}
	return ocspClient{web, chain, must(ocsp.CreateRequest(chain[0], chain[1], nil))}
}

// ask sends one OCSP request, and returns nil if the server refuses it.
func (c ocspClient) ask() []byte {
	response, err := c.web.Post(c.chain[0].OCSPServer[0], "application/ocsp-request", bytes.NewReader(c.question))
	check(err)
	defer response.Body.Close()
	answer := must(io.ReadAll(response.Body))
	if response.StatusCode == http.StatusTooManyRequests {
		return nil
	}
	if response.StatusCode != http.StatusOK {
		check(errors.New(response.Status))
	}
	return answer
}

func ocspAnswers(ctx context.Context) {
	const count = 50000
	heading("OCSP by POST, %d at a time, each answer signed afresh, with the limit out of reach", floorWorkers)
	r := newRig(ctx)
	defer r.close()
	c := r.serveOCSP("--revocation-rate-limit=1000000")
	started := time.Now()
	each(count, func(i int) (err error) {
		// Verifying costs more than answering, and would be measured with it.
		if answer := c.ask(); answer == nil || i%1000 == 0 {
			_, err = ocsp.ParseResponseForCert(answer, c.chain[0], c.chain[1])
		}
		return errors.Join(err, ctx.Err())
	})
	row("answers a second", "", "%.0f", count/time.Since(started).Seconds())
}

func ocspFlood(ctx context.Context) {
	const requests = 201
	heading("Requests one at a time, while %d clients ask for OCSP as fast as they can", floodWorkers)
	r := newRig(ctx)
	defer r.close()
	c := r.serveOCSP()
	issue := func(prefix string) (latencies []time.Duration) {
		for i := range requests {
			latencies = append(latencies, r.timeToReady(newRequest(home(fmt.Sprint(prefix, i)))))
		}
		return latencies
	}
	printLatencies("before the flood", "", issue("before-"))

	flooding, stop := context.WithCancel(ctx)
	var answers, refusals atomic.Int64
	var clients sync.WaitGroup
	started := time.Now()
	for range floodWorkers {
		clients.Go(func() {
			for flooding.Err() == nil {
				if c.ask() == nil {
					refusals.Add(1)
				} else {
					answers.Add(1)
				}
			}
		})
	}
	printLatencies("in it", "1s", issue("during-"))
	stop()
	clients.Wait()
	seconds := time.Since(started).Seconds()
	row("OCSP a second", "", "%.0f answered; %.0f refused", float64(answers.Load())/seconds, float64(refusals.Load())/seconds)
}
