package clients

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"certwright.io/certwright/test/rig/openssltest"
)

// A scene is a hierarchy with one request below it. Each CA and the request are
// described by what is odd about them, and "" is nothing.
type scene struct {
	// imported CAs are made by OpenSSL, and own ones then by Certwright, the root first.
	imported, own []string
	leaf          []string
}

// A foreignCA is how an imported one differs from a sound one.
type foreignCA struct {
	key, hash, subject string
	// extensions replace those of the same name, and one with no value is left out.
	extensions []string
	options    []string
	version1   bool
}

var foreignCAs = map[string]foreignCA{
	"":               {},
	"SHA-1":          {hash: "sha1"},
	"SHA-224":        {hash: "sha224"},
	"RSA":            {key: "RSA -pkeyopt rsa_keygen_bits:2048"},
	"RSA-1024":       {key: "RSA -pkeyopt rsa_keygen_bits:1024"},
	"MD5":            {hash: "md5"},
	"PSS":            {options: []string{"-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:digest"}},
	"PSS, odd salt":  {options: []string{"-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:20"}},
	"PSS, long salt": {options: []string{"-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:max"}},
	"P-224":          {key: "EC -pkeyopt ec_paramgen_curve:P-224"},
	"P-521":          {key: "EC -pkeyopt ec_paramgen_curve:P-521"},
	"Ed25519":        {key: "ED25519"},
	"Ed448":          {key: "ED448"},
	"version 1":      {version1: true},
	"one word":       {subject: "/O=Example/CN=Issuing"},
	"same name":      {subject: "/O=Example/CN=CA 0"},

	"no key usage":          {extensions: []string{"keyUsage="}},
	"no keyCertSign":        {extensions: []string{"keyUsage=digitalSignature"}},
	"lax constraints":       {extensions: []string{"basicConstraints=CA:TRUE"}},
	"path length 0":         {extensions: []string{"basicConstraints=critical,CA:TRUE,pathlen:0"}},
	"no subject key":        {extensions: []string{"subjectKeyIdentifier=none", "authorityKeyIdentifier=none"}},
	"no authority key":      {extensions: []string{"authorityKeyIdentifier=none"}},
	"wrong authority key":   {extensions: []string{"authorityKeyIdentifier=DER:30068004deadbeef"}},
	"unknown critical":      {extensions: []string{"1.2.3.4=critical,DER:0500"}},
	"unknown":               {extensions: []string{"1.2.3.4=DER:0500"}},
	"critical issuer names": {extensions: []string{"issuerAltName=critical,DNS:ca.example.test"}},
	"critical CRL":          {extensions: []string{"crlDistributionPoints=critical,URI:http://ca.example.test/crl"}},
	"critical policy":       {extensions: []string{"certificatePolicies=critical,1.2.3"}},
	"qualified policy":      {extensions: []string{"certificatePolicies=critical,DER:3019301706022a033011300f06082b060105050702011603613a62"}},
	"explicit policy":       {extensions: []string{"certificatePolicies=1.2.3", "policyConstraints=critical,requireExplicitPolicy:0"}},
	"mapped policy":         {extensions: []string{"certificatePolicies=1.2.3", "policyMappings=critical,1.2.3:1.2.4"}},
	"no any policy":         {extensions: []string{"inhibitAnyPolicy=critical,0"}},
	"servers only":          {extensions: []string{"extendedKeyUsage=serverAuth"}},
	"any usage":             {extensions: []string{"extendedKeyUsage=critical,anyExtendedKeyUsage"}},
	"Netscape":              {extensions: []string{"nsCertType=objCA"}},
	"DNS constraint":        {extensions: []string{"nameConstraints=critical,permitted;DNS:example.test"}},
	"dotted constraint":     {extensions: []string{"nameConstraints=critical,permitted;DNS:.example.test"}},
	"exclusion":             {extensions: []string{"nameConstraints=critical,excluded;DNS:bank.test"}},
	"directory constraint":  {extensions: []string{"nameConstraints=critical,permitted;dirName:example"}},
	"lax directory":         {extensions: []string{"nameConstraints=permitted;dirName:example"}},
	"issuer by name":        {extensions: []string{"authorityKeyIdentifier=issuer:always"}},
	"no subject":            {subject: "/", extensions: []string{"subjectAltName=critical,DNS:ca.example.test"}},
	"must staple":           {extensions: []string{"tlsfeature=status_request"}},
	"critical Netscape":     {extensions: []string{"nsCertType=critical,sslCA"}},
	"critical addresses":    {extensions: []string{"sbgp-ipAddrBlock=critical,IPv4:10.0.0.0/8"}},
	"odd constraint":        {extensions: []string{"nameConstraints=permitted;RID:1.2.3"}},
	"bounded constraint":    {extensions: []string{"nameConstraints=DER:300da00b3009820474657374810105"}},
	"empty names":           {extensions: []string{"subjectAltName=DER:3000"}},
	"empty CRL":             {extensions: []string{"crlDistributionPoints=DER:30023000"}},
	"another subject":       {subject: "/O=Other/CN=Other CA"},
	"a name of its own":     {extensions: []string{"subjectAltName=DNS:ca.bank.test"}},
}

// ownCAs and leaves are parts of a spec. Of two with one field, the first counts.
var ownCAs = []string{
	"", "hash: sha224", "privateKey: {algorithm: Ed448}", "privateKey: {algorithm: Ed25519}", "privateKey: {algorithm: ECDSA-P384}",
	"subject: CN=web.example.test", "subject: /O=Example/CN=Our CA",
	"extensions: {keyUsage: []}", "extensions: {omit: [subjectKeyIdentifier]}", "extensions: {omit: [authorityKeyIdentifier]}",
	"extensions: {critical: {basicConstraints: false}}", "extensions: {critical: {keyUsage: false, extendedKeyUsage: true}}",
	"extensions: {custom: [{oid: 1.2.3.4, critical: true, value: BQA=}]}",
	"extensions: {nameConstraints: {permitted: {dnsNames: [example.test]}}}",
	"extensions: {nameConstraints: {permitted: {dnsNames: [.example.test], uriDomains: [example.test], ipRanges: [10.0.0.0/8]}}, critical: {nameConstraints: false}}",
}

var leaves = []string{
	"", "template: client", "hash: sha224", "validity: 900d", "privateKey: {algorithm: Ed448}", "privateKey: {algorithm: Ed25519}",
	"subject: CN=web.example.test", "subject: /O=Example/CN=CA 0", "subject: CN=ca-0", "serial: {randomBytes: 20}",
	"subject: /O=Example/CN=app; template: client; dnsNames: []", "subject: /O=Example/CN=An App; template: client; dnsNames: []",
	"dnsNames: ['*.example.test']", "dnsNames: ['*.test']", "dnsNames: [a_b.example.test]", "dnsNames: [1.example.test]",
	"dnsNames: []; uris: ['spiffe://example.test/a']; subject: ''", "dnsNames: []; ipAddresses: [10.0.0.1]; subject: /O=Example/CN=10.0.0.1",
	"emailAddresses: [a@example.test]", "otherNames: [{oid: 1.2.3, utf8Value: a}]",
	"extensions: {omit: [subjectAltName]}", "extensions: {omit: [authorityKeyIdentifier]}", "extensions: {omit: [subjectKeyIdentifier, basicConstraints]}",
	"extensions: {omit: [keyUsage, extendedKeyUsage]}", "extensions: {subjectKeyIdentifier: '01:02'}",
	"extensions: {keyUsage: [nonRepudiation]}", "extensions: {keyUsage: [keyAgreement]}", "extensions: {keyUsage: [nonRepudiation], extendedKeyUsage: [clientAuth]}",
	"extensions: {keyUsage: [cRLSign], extendedKeyUsage: []}", "extensions: {keyUsage: [nonRepudiation]}; hash: sha224",
	"extensions: {extendedKeyUsage: [any]}", "extensions: {extendedKeyUsage: [timeStamping]}", "extensions: {extendedKeyUsage: [timeStamping, clientAuth]}",
	"extensions: {extendedKeyUsage: [timeStamping], critical: {extendedKeyUsage: false}}",
	"extensions: {critical: {basicConstraints: true, keyUsage: false, extendedKeyUsage: true, subjectAltName: true}}",
	"extensions: {crlDistributionPoints: ['ldap:///CN=ca?certificateRevocationList'], critical: {crlDistributionPoints: true}}",
	"extensions: {certificatePolicies: [1.2.3], critical: {certificatePolicies: true}}",
	"dnsNames: ['*.a_b.example.test']", "extensions: {extendedKeyUsage: [timeStamping], keyUsage: [digitalSignature, keyAgreement]}",
	"extensions: {extendedKeyUsage: [timeStamping]}; privateKey: {algorithm: RSA-2048}",
	"extensions: {custom: [{oid: 2.16.840.1.113730.1.1, value: AwIFIA==}]}", "extensions: {custom: [{oid: 2.16.840.1.113730.1.1, value: BQA=}]}",
	"extensions: {custom: [{oid: 1.3.6.1.5.5.7.1.14, value: MAwwCgYIKwYBBQUHFQE=}]}",
	"extensions: {custom: [{oid: 1.2.3.4, critical: true, value: BQA=}]}", "extensions: {custom: [{oid: 1.3.6.1.5.5.7.48.1.5, critical: true, value: BQA=}]}",
}

// singles has each oddity by itself, in each place where it can be.
func singles() (scenes []scene) {
	for _, odd := range slices.Sorted(maps.Keys(foreignCAs)) {
		scenes = append(scenes, scene{imported: []string{odd, ""}}, scene{imported: []string{"RSA", odd}})
	}
	scenes = append(scenes, scene{imported: []string{"lax directory", "another subject"}}, scene{imported: []string{"", "lax directory", "another subject"}})
	for _, odd := range ownCAs {
		scenes = append(scenes, scene{own: []string{odd}}, scene{own: []string{"", odd}})
	}
	for _, odd := range leaves {
		for _, s := range []scene{{}, {own: []string{""}}, {imported: []string{"", "DNS constraint"}}, {imported: []string{"DNS constraint"}}} {
			s.leaf = []string{odd}
			scenes = append(scenes, s)
		}
	}
	return scenes
}

func mixed(seed uint64) scene {
	random := rand.New(rand.NewPCG(seed, 5280))
	some := func(count int, all []string) (picked []string) {
		for range count {
			picked = append(picked, all[random.IntN(len(all))*min(1, random.IntN(4))])
		}
		return picked
	}
	s := scene{imported: some(random.IntN(4), slices.Sorted(maps.Keys(foreignCAs))), leaf: some(2, leaves)}
	s.own = some(random.IntN(2)+1-min(1, len(s.imported)), ownCAs)
	return s
}

// manifests declares the authorities ca-0, ca-1 and so on, and the request "leaf".
func (s scene) manifests(t *testing.T) string {
	var text string
	issuer := "selfSigned: true"
	add := func(kind, name string, parts ...string) {
		text += fmt.Sprintf("---\n{apiVersion: certwright.io/v1, kind: %s, metadata: {name: %s}, spec: {%s}}\n", kind, name, merge(parts))
		issuer = "issuerRef: {name: " + name + "}"
	}
	if len(s.imported) > 0 {
		chain, key := importedChain(t, s.imported)
		encode := func(file string) string { return base64.StdEncoding.EncodeToString([]byte(file)) }
		text = "---\n{apiVersion: v1, kind: Secret, metadata: {name: source}, data: {tls.crt: " + encode(chain) + ", tls.key: " + encode(key) + "}}\n"
		add("CertificateAuthority", "imported", "import: {secretName: source}")
	}
	for i, odd := range s.own {
		add("CertificateAuthority", fmt.Sprint("ca-", i), odd, strings.TrimPrefix(issuer, "selfSigned: true"))
	}
	add("CertificateRequest", "leaf", append(slices.Clone(s.leaf), issuer, "subject: /O=Example/CN=web.example.test", "dnsNames: [web.example.test]")...)
	return text
}

func merge(parts []string) string {
	var fields, seen []string
	for field := range strings.SplitSeq(strings.Join(parts, "; "), "; ") {
		name, value, _ := strings.Cut(field, ": ")
		if !slices.Contains(seen, name) && value != "" && value != "''" && value != "[]" {
			fields = append(fields, field)
		}
		seen = append(seen, name)
	}
	return strings.Join(fields, ", ")
}

// madeKeys has one of each algorithm for each depth, since RSA keys are slow to make.
var madeKeys sync.Map

func foreignKey(t *testing.T, algorithm string, depth int) string {
	name := fmt.Sprint(algorithm, depth)
	key, ok := madeKeys.Load(name)
	if !ok {
		key, _ = madeKeys.LoadOrStore(name, openssltest.Run(t, strings.Fields("genpkey -algorithm "+algorithm)...))
	}
	return key.(string)
}

func importedChain(t *testing.T, odds []string) (chain, key string) {
	var signer []string
	var signerKind string
	for depth, odd := range odds {
		ca := foreignCAs[odd]
		algorithm := cmp.Or(ca.key, "EC -pkeyopt ec_paramgen_curve:P-256")
		key = foreignKey(t, algorithm, depth)
		keyFile := openssltest.File(t, key)
		if depth == 0 {
			signer, signerKind = []string{"-key", keyFile}, algorithm
		}
		request := openssltest.Run(t, "req", "-new", "-key", keyFile, "-subj", cmp.Or(ca.subject, fmt.Sprint("/O=Example/CN=CA ", depth)))
		args := append([]string{"x509", "-req", "-in", openssltest.File(t, request), "-days", "2000"}, signer...)
		// Only RSA signs with MD5 or has a padding, and EdDSA has no choice of hash.
		if strings.HasPrefix(signerKind, "RSA") || strings.HasPrefix(signerKind, "EC") && ca.hash != "md5" && ca.options == nil {
			args = append(append(args, "-"+cmp.Or(ca.hash, "sha256")), ca.options...)
		}
		if !ca.version1 {
			args = append(args, "-extfile", openssltest.File(t, ca.configuration()))
		}
		certificate := openssltest.Run(t, args...)
		chain = certificate + chain
		signer, signerKind = []string{"-CA", openssltest.File(t, certificate), "-CAkey", keyFile}, algorithm
	}
	return chain, key
}

func (ca foreignCA) configuration() string {
	extensions := map[string]string{"basicConstraints": "critical,CA:TRUE", "keyUsage": "critical,keyCertSign,cRLSign"}
	for _, line := range ca.extensions {
		name, value, _ := strings.Cut(line, "=")
		extensions[name] = value
	}
	var text string
	for name, value := range extensions {
		if value != "" {
			text += name + "=" + value + "\n"
		}
	}
	return text + "[example]\nO=Example\n"
}
