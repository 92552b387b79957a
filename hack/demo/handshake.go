package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"

	"certwright.io/certwright/test/rig/workload"
)

// As named in config/samples.
const (
	serverSecret = "web-tls"
	serverName   = "web.acme.internal"
	clientSecret = "checkout-tls"
)

// showHandshake connects the sample client to the sample server, each with
// nothing but its own Secret, and prints what each made of the other.
func showHandshake(ctx context.Context, config *rest.Config) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	core, err := corev1client.NewForConfig(config)
	if err != nil {
		return err
	}
	secrets := core.Secrets(metav1.NamespaceDefault)
	server, err := loadTLSConfig(ctx, secrets, serverSecret)
	if err != nil {
		return err
	}
	client, err := loadTLSConfig(ctx, secrets, clientSecret)
	if err != nil {
		return err
	}
	server.ClientAuth = tls.RequireAndVerifyClientCert
	client.ServerName = serverName

	atServer, atClient, err := workload.Handshake(server, client)
	if err != nil {
		return fmt.Errorf("mutual TLS between %s and %s: %w", clientSecret, serverSecret, err)
	}
	fmt.Printf("\nMutual %s on loopback, with the Secrets %s and %s:\n", tls.VersionName(atClient.Version), serverSecret, clientSecret)
	fmt.Println("  the client verified", describeChain(atClient.VerifiedChains[0]))
	fmt.Println("  the server verified", describeChain(atServer.VerifiedChains[0]))
	return nil
}

// loadTLSConfig presents a Secret's certificate and trusts only its ca.crt.
func loadTLSConfig(ctx context.Context, secrets corev1client.SecretInterface, name string) (*tls.Config, error) {
	secret, err := secrets.Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(secret.Data[corev1.TLSCertKey], secret.Data[corev1.TLSPrivateKeyKey])
	if err != nil {
		return nil, fmt.Errorf("reading Secret %s: %w", name, err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(secret.Data["ca.crt"]) {
		return nil, fmt.Errorf("reading Secret %s: ca.crt holds no certificate", name)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: roots, ClientCAs: roots}, nil
}

func describeChain(chain []*x509.Certificate) string {
	names := make([]string, len(chain))
	for i, certificate := range chain {
		names[i] = certificate.Subject.CommonName
	}
	return strings.Join(names, " ← ")
}
