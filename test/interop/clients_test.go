package interop

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

const request = "GET / HTTP/1.0\r\n\r\n"

// Each program runs in its mounted Secret, and says refusal of an unknown root.
var programs = []struct{ name, command, refusal string }{
	{
		"OpenSSL", "openssl s_client -connect 127.0.0.1:PORT -verify_hostname localhost -x509_strict -verify_return_error -auth_level 2 -no-CApath -no-CAstore " +
			"-CAfile ca.crt -cert tls.crt -cert_chain tls.crt -key tls.key -quiet -ignore_unexpected_eof",
		"unable to get local issuer certificate",
	},
	{"GnuTLS", "gnutls-cli --port PORT --verify-hostname localhost --x509cafile ca.crt --x509certfile tls.crt --x509keyfile tls.key 127.0.0.1", "issuer is unknown"},
	{"curl", "curl -q -sS --noproxy * --cacert ca.crt --cert tls-combined.pem https://127.0.0.1:PORT", "unable to get local issuer certificate"},
	{
		"Java", "java -XX:TieredStopAtLevel=1 -Djavax.net.ssl.keyStore=keystore.p12 -Djavax.net.ssl.keyStorePassword=changeit " +
			"-Djavax.net.ssl.trustStore=truststore.p12 -Djavax.net.ssl.trustStorePassword=changeit TESTDATA/Client.java PORT",
		"PKIX path building failed",
	},
	{"Node", "node TESTDATA/client.js PORT", "UNABLE_TO_GET_ISSUER_CERT_LOCALLY"},
	{"Python", "python3 TESTDATA/client.py PORT", "unable to get local issuer certificate"},
}

func tlsConfig(secret *corev1.Secret) *tls.Config {
	GinkgoHelper()
	pair, err := tls.X509KeyPair(secret.Data["tls.crt"], secret.Data["tls.key"])
	Expect(err).NotTo(HaveOccurred())
	roots := x509.NewCertPool()
	Expect(roots.AppendCertsFromPEM(secret.Data["ca.crt"])).To(BeTrue())
	return &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: roots, ClientCAs: roots, ClientAuth: tls.RequireAndVerifyClientCert, ServerName: "localhost"}
}

// serve greets each verified client by its CN, on the port that it returns.
func serve(secret *corev1.Secret) string {
	GinkgoHelper()
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintln(w, "hello,", r.TLS.VerifiedChains[0][0].Subject.CommonName)
	}))
	server.TLS = tlsConfig(secret)
	server.Config.ErrorLog = log.New(GinkgoWriter, "", 0)
	server.StartTLS()
	DeferCleanup(server.Close)
	return fmt.Sprint(server.Listener.Addr().(*net.TCPAddr).Port)
}

func greeting(client *corev1.Secret, port string) (string, error) {
	GinkgoHelper()
	connection, err := tls.Dial("tcp", "127.0.0.1:"+port, tlsConfig(client))
	if err != nil {
		return "", err
	}
	defer connection.Close()
	if _, err := io.WriteString(connection, request); err != nil {
		return "", err
	}
	answer, err := io.ReadAll(connection)
	return string(answer), err
}

var _ = DescribeTableSubtree("Mutual TLS", Ordered, ContinueOnFailure, func(algorithm string) {
	var client *corev1.Secret
	var trusted, foreign string

	BeforeAll(func() {
		ns := cluster.NewNamespace()
		ns.PutSecret("password", map[string][]byte{"password": []byte("changeit")})
		key := "privateKey: {algorithm: " + algorithm + "}, "
		for _, side := range []string{"trusted", "foreign"} {
			ns.Authority(side + "-root").Apply(key)
			ns.Authority(side + "-ca").Apply(key + "issuerRef: {name: " + side + "-root}")
			ns.Request(side).Apply(key + "issuerRef: {name: " + side + "-ca}, dnsNames: [localhost], ipAddresses: [127.0.0.1]").Ready()
		}
		ns.Request("client").Apply(key + `issuerRef: {name: trusted-ca}, template: client, subject: CN=alice,
 outputs: {combinedPEM: true, pkcs12: {passwordSecretRef: {name: password, key: password}}}`).Ready()
		client = ns.Secret("client")
		trusted = serve(ns.Secret("trusted"))
		// The foreign server would let the client in, so a refusal is the client's own.
		impostor := ns.Secret("foreign")
		impostor.Data["ca.crt"] = client.Data["ca.crt"]
		foreign = serve(impostor)
	})

	It("works in Go, which refuses a foreign root", func() {
		Expect(greeting(client, trusted)).To(ContainSubstring("hello, alice"))
		Expect(greeting(client, foreign)).Error().To(MatchError(ContainSubstring("unknown authority")))
	})

	for _, program := range programs {
		It("works in "+program.name+", which refuses a foreign root", func() {
			connect := func(port string) (string, error) {
				command := strings.Fields(program.command)
				for i := range command {
					command[i] = strings.NewReplacer("PORT", port, "TESTDATA", filepath.Join(plane.Root, "test", "interop", "testdata")).Replace(command[i])
				}
				return run(mount(client), request, command...)
			}
			text, err := connect(trusted)
			Expect(err).NotTo(HaveOccurred(), text)
			Expect(text).To(ContainSubstring("hello, alice"))

			text, err = connect(foreign)
			Expect(err).To(HaveOccurred(), text)
			Expect(text).To(And(ContainSubstring(program.refusal), Not(ContainSubstring("hello,"))))
		})
	}
},
	Entry("under ECDSA", "ECDSA-P256"),
	Entry("under RSA", "RSA-2048"),
)
