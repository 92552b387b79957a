// Peer is a workload that uses pkg/mount as the manual says to. It serves HTTPS
// to any client that it can verify, and keeps calling the URLs in its arguments.
//
// It prints a line for each call: the URL, and then "ok" with the key of the
// server's issuer, "failed" with the error, or "waiting" until the first success.
package main

import (
	"crypto/tls"
	"flag"
	"fmt"
	"log"
	"net/http"
	"time"

	"certwright.io/certwright/pkg/mount"
)

func main() {
	dir := flag.String("dir", "", "a mounted Secret")
	var paths mount.Files
	flag.StringVar(&paths.Certificate, "credentials", "", "a pod's credential bundle, in place of -dir")
	flag.StringVar(&paths.Roots, "roots", "", "the trust bundle that goes with -credentials")
	uri := flag.String("uri", "", "know servers by this URI, and not by their host")
	flag.Parse()

	files, err := open(*dir, paths)
	if err != nil {
		log.Fatal(err)
	}
	config := files.ClientConfig("")
	if *uri != "" {
		config = files.ClientConfigForURIs(*uri)
	}
	for _, url := range flag.Args() {
		go keepCalling(url, config)
	}
	server := &http.Server{Addr: ":8443", TLSConfig: files.ServerConfig(), Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})}
	log.Fatal(server.ListenAndServeTLS("", ""))
}

func open(dir string, paths mount.Files) (*mount.TLS, error) {
	if dir != "" {
		return mount.Open(dir)
	}
	return mount.OpenFiles(paths)
}

func keepCalling(url string, config *tls.Config) {
	// Every call is a full handshake.
	client := &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
	onError := "waiting"
	for range time.Tick(100 * time.Millisecond) {
		issuer, err := call(client, url)
		if err != nil {
			fmt.Println(url, onError, err)
			continue
		}
		fmt.Printf("%s ok %x\n", url, issuer)
		onError = "failed"
	}
}

func call(client *http.Client, url string) (issuer []byte, err error) {
	response, err := client.Get(url)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server answered %s", response.Status)
	}
	return response.TLS.PeerCertificates[0].AuthorityKeyId, nil
}
