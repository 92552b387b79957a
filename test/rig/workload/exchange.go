package workload

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/hex"
	"errors"

	"certwright.io/certwright/pkg/mount"
)

// MutualTLS returns a full handshake between two workloads, whose certificates
// must all be valid for host. Each keeps the configurations that it starts with.
func MutualTLS(volumes []Volume, host string) (Exchange, error) {
	var servers, clients []*tls.Config
	for _, v := range volumes {
		files, err := mount.Open(v.Dir)
		if err != nil {
			return nil, err
		}
		servers = append(servers, files.ServerConfig())
		clients = append(clients, files.ClientConfig(host))
	}
	return func(from, to int) (string, error) {
		atServer, _, err := Handshake(servers[to], clients[from])
		if err != nil {
			return "", err
		}
		if atServer.DidResume || len(atServer.VerifiedChains) == 0 {
			return "", errors.New("the handshake was not a full, mutual one")
		}
		chain := atServer.VerifiedChains[0]
		return hex.EncodeToString(chain[len(chain)-1].SubjectKeyId), nil
	}, nil
}

// SignedMessages returns one workload's signing of a message, and another's
// verifying it.
func SignedMessages(volumes []Volume) (Exchange, error) {
	var rings []*mount.HMAC
	for _, v := range volumes {
		ring, err := mount.OpenHMAC(v.Dir)
		if err != nil {
			return nil, err
		}
		rings = append(rings, ring)
	}
	return func(from, to int) (string, error) {
		message := []byte(rand.Text())
		keyID, mac := rings[from].Sign(message)
		return keyID, rings[to].Verify(keyID, message, mac)
	}, nil
}
