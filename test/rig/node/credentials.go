//go:build linux

package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"

	clientcmdv1 "k8s.io/client-go/tools/clientcmd/api/v1"
	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/keyutil"
)

// A user knows the API server by its certificate, and is known by a token.
type user struct {
	token     string
	serverPEM []byte
}

// writeCredentials returns the administrator, as whom all but the kubelet run.
// Anyone on the host can reach the API server, so the tokens are random.
func writeCredentials() (user, error) {
	serverPEM, serverKey, err := cert.GenerateSelfSignedCertKey(nodeAddress, []net.IP{net.ParseIP(apiService), net.IPv4(127, 0, 0, 1)}, nil)
	if err != nil {
		return user{}, err
	}
	accountKey, err := keyutil.MakeEllipticPrivateKeyPEM()
	if err != nil {
		return user{}, err
	}
	admin := user{rand.Text(), serverPEM}
	kubelet := user{rand.Text(), serverPEM}
	tokens := fmt.Appendf(nil, "%s,admin,admin,system:masters\n%s,system:node:%s,kubelet,system:nodes\n", admin.token, kubelet.token, nodeName)
	return admin, errors.Join(
		os.WriteFile("server.crt", serverPEM, 0o600),
		os.WriteFile("server.key", serverKey, 0o600),
		os.WriteFile("accounts.key", accountKey, 0o600),
		os.WriteFile("tokens.csv", tokens, 0o600),
		admin.writeKubeconfig("admin.conf"),
		kubelet.writeKubeconfig("kubelet.conf"),
	)
}

func (u user) writeKubeconfig(path string) error {
	kubeconfig, err := u.kubeconfig(apiServer)
	if err != nil {
		return err
	}
	return os.WriteFile(path, kubeconfig, 0o600)
}

func (u user) kubeconfig(address string) ([]byte, error) {
	return json.Marshal(clientcmdv1.Config{
		APIVersion: "v1", Kind: "Config", CurrentContext: nodeName,
		Clusters:  []clientcmdv1.NamedCluster{{Name: nodeName, Cluster: clientcmdv1.Cluster{Server: "https://" + address, CertificateAuthorityData: u.serverPEM}}},
		AuthInfos: []clientcmdv1.NamedAuthInfo{{Name: nodeName, AuthInfo: clientcmdv1.AuthInfo{Token: u.token}}},
		Contexts:  []clientcmdv1.NamedContext{{Name: nodeName, Context: clientcmdv1.Context{Cluster: nodeName, AuthInfo: nodeName}}},
	})
}
