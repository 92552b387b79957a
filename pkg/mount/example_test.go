package mount_test

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"

	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

// A server and a client use mutual TLS, and go on doing so after their root is
// replaced. Here must stands for checking an error, and kubelet for the real one.
func Example() {
	dir := must(os.MkdirTemp("", "tls"))
	defer os.RemoveAll(dir)
	kubelet(dir, newHierarchy().issue())

	files := must(mount.Open(dir))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	server := &http.Server{TLSConfig: files.ServerConfig(), Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, "hello,", r.TLS.VerifiedChains[0][0].URIs[0])
	})}
	go func() { _ = server.ServeTLS(listener, "", "") }()
	defer server.Close()

	client := &http.Client{Transport: &http.Transport{TLSClientConfig: files.ClientConfig("web.test"), DisableKeepAlives: true}}
	for range 2 {
		response, err := client.Get("https://" + listener.Addr().String())
		if err != nil {
			log.Panic(err)
		}
		must(io.Copy(os.Stdout, response.Body))
		response.Body.Close()
		kubelet(dir, newHierarchy().issue())
	}
	// Output:
	// hello, spiffe://acme.test/web
	// hello, spiffe://acme.test/web
}

// A pod's credential bundle holds its key and its chain in one file, and its
// peers are known by their SPIFFE IDs.
func ExampleOpenFiles() {
	files, err := mount.OpenFiles(mount.Files{Certificate: "/run/identity/credentials.pem", Roots: "/run/identity/roots.pem"})
	if err != nil {
		log.Fatal(err)
	}
	server := &http.Server{Addr: ":8443", TLSConfig: files.ServerConfigForURIs("spiffe://acme.internal/ns/shop/sa/checkout")}
	log.Fatal(server.ListenAndServeTLS("", ""))
}

func ExampleHMAC() {
	dir := must(os.MkdirTemp("", "webhooks"))
	defer os.RemoveAll(dir)
	kubelet(dir, keyRing("first", "first"))

	ring := must(mount.OpenHMAC(dir))
	body := []byte(`{"order": 17}`)
	keyID, mac := ring.Sign(body)

	kubelet(dir, keyRing("second", "second", "first"))
	fmt.Println("during the overlap:", ring.Verify(keyID, body, mac))
	kubelet(dir, keyRing("second", "second"))
	fmt.Println("after it:", ring.Verify(keyID, body, mac))
	// Output:
	// during the overlap: <nil>
	// after it: no key in keys.json has that ID
}

func kubelet(dir string, files secret) {
	if err := workload.WriteVolume(dir, files); err != nil {
		log.Panic(err)
	}
}
