// Once is some workloads that read their keys when they start, and never again.
//
//	once webhook DIR    denies every admission review, with its certificate's serial
//	once sign           answers with the ID and the MAC of the key in $KEY_ID and $KEY
//	once verify FILE    checks such an answer against a keys.json
//	once relay URL URL  keeps taking answers from the one to the other, and prints as peer does
package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strings"
	"time"
)

const address = ":8443"

func main() {
	switch args := os.Args[2:]; os.Args[1] {
	case "webhook":
		log.Fatal(serveWebhook(args[0]))
	case "sign":
		answer := sign(os.Getenv("KEY_ID"), []byte(os.Getenv("KEY")))
		log.Fatal(http.ListenAndServe(address, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, answer) })))
	case "verify":
		log.Fatal(serveVerifier(args[0]))
	case "relay":
		relay(args[0], args[1])
	}
}

// A review has as much of an AdmissionReview as a denial needs.
type review struct {
	APIVersion string    `json:"apiVersion"`
	Kind       string    `json:"kind"`
	Request    *decision `json:"request,omitempty"`
	Response   *decision `json:"response,omitempty"`
}

type decision struct {
	UID    string `json:"uid"`
	Status struct {
		Message string `json:"message"`
	} `json:"status"`
}

func serveWebhook(dir string) error {
	pair, err := tls.LoadX509KeyPair(dir+"/tls.crt", dir+"/tls.key")
	if err != nil {
		return err
	}
	deny := func(w http.ResponseWriter, r *http.Request) {
		var body review
		if err := json.NewDecoder(r.Body).Decode(&body); err != nil || body.Request == nil {
			http.Error(w, "that is no review", http.StatusBadRequest)
			return
		}
		body.Request, body.Response = nil, body.Request
		body.Response.Status.Message = "served by " + pair.Leaf.SerialNumber.Text(16)
		_ = json.NewEncoder(w).Encode(body) // The API server reports what does not arrive.
	}
	// Every call is a full handshake.
	server := &http.Server{Addr: address, Handler: http.HandlerFunc(deny), TLSConfig: &tls.Config{Certificates: []tls.Certificate{pair}}, Protocols: &http.Protocols{}}
	server.Protocols.SetHTTP1(true)
	server.SetKeepAlivesEnabled(false)
	return server.ListenAndServeTLS("", "")
}

func sign(id string, key []byte) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte("message"))
	return fmt.Sprintf("%s %x", id, mac.Sum(nil))
}

func serveVerifier(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var set struct{ Keys []struct{ Kid, K string } }
	if err := json.Unmarshal(data, &set); err != nil {
		return err
	}
	good := map[string]bool{}
	for _, k := range set.Keys {
		key, err := base64.RawURLEncoding.DecodeString(k.K)
		if err != nil {
			return err
		}
		good[sign(k.Kid, key)] = true
	}
	return http.ListenAndServe(address, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if answer, err := io.ReadAll(r.Body); err != nil || !good[string(answer)] {
			http.Error(w, "no key of mine made that", http.StatusForbidden)
		}
	}))
}

func relay(signer, verifier string) {
	onError := "waiting"
	for range time.Tick(100 * time.Millisecond) {
		answer, err := post(signer, "")
		if err == nil {
			_, err = post(verifier, answer)
		}
		if err != nil {
			fmt.Println(verifier, onError, err)
			continue
		}
		fmt.Println(verifier, "ok", strings.Fields(answer)[0])
		onError = "failed"
	}
}

// post speaks plain HTTP, whatever the URL says.
func post(url, body string) (string, error) {
	client := &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post(strings.Replace(url, "https:", "http:", 1), "text/plain", strings.NewReader(body))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", response.Status, strings.TrimSpace(string(answer)))
	}
	return string(answer), err
}
