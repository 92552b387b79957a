package vet

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/keys"
)

// A rule is one thing that some clients are known to refuse.
type rule struct {
	clients []Client
	// cause returns "" for a link that passes.
	cause         func(link) string
	field, remedy string
	source        string
	// mayBeTaught is set if a program can tell its library to accept such a certificate.
	mayBeTaught bool
	// isOfKey is set if the rule is about the key, which is all that Java reads of an anchor.
	isOfKey bool
}

func (r rule) clientsAt(l link) []Client {
	if !l.isAnchor || r.isOfKey && l.isCA {
		return r.clients
	}
	return slices.DeleteFunc(slices.Clone(r.clients), func(c Client) bool { return c == Java })
}

func when(cause string, applies func(link) bool) func(link) string {
	return func(l link) string {
		if applies(l) {
			return cause
		}
		return ""
	}
}

const (
	appleSource  = "support.apple.com/103769"
	strictSource = "openssl-verification-options(1), -x509_strict"
	levelSource  = "SSL_CTX_set_security_level(3)"
	javaSource   = "sun.security.x509.NameConstraintsExtension.verify"
	javaRemedy   = "with a DNS name within them, or with a space in the CN"
	// appleLimit counts the five minutes by which a certificate is backdated.
	appleLimit = 825 * 24 * time.Hour
)

// A test holds every entry to what Go, OpenSSL, GnuTLS and Java really do, both ways.
var table = []rule{
	// Algorithms.
	{
		clients: []Client{Go, Level2OpenSSL, GnuTLS, Apple},
		cause:   when("it is signed with SHA-1", func(l link) bool { return l.algorithm.Hash() == crypto.SHA1 }),
		field:   "hash", remedy: "with SHA-256", source: levelSource + "; " + appleSource,
	},
	{
		clients: []Client{Go, Level2OpenSSL, GnuTLS, Java, Apple},
		cause:   when("it is signed with MD5", func(l link) bool { return l.algorithm.Hash() == crypto.MD5 }),
		field:   "hash", remedy: "with SHA-256", source: "RFC 6151 §2",
	},
	{
		clients: []Client{Go},
		cause:   when("it is signed with SHA-224", func(l link) bool { return l.algorithm.Hash() == crypto.SHA224 }),
		field:   "hash", remedy: "with SHA-256", source: "crypto/x509.SignatureAlgorithm",
	},
	{
		clients: []Client{Go},
		cause:   when("its key is Ed448", func(l link) bool { return keys.AlgorithmOf(l.PublicKey) == keys.Ed448 }),
		remedy:  "for an ECDSA or Ed25519 key", source: "crypto/x509.PublicKeyAlgorithm",
	},
	{
		clients: []Client{Go, GnuTLS},
		cause:   when("it is signed with RSA-PSS, and a salt of another length than the hash", link.hasOddSalt),
		remedy:  "with PKCS #1 v1.5, or with rsa_pss_saltlen:digest", source: "crypto/x509.SignatureAlgorithm; RFC 8446 §4.2.3",
	},
	{
		clients: []Client{Java}, isOfKey: true,
		cause:  when("its key is on P-224", func(l link) bool { return keys.AlgorithmOf(l.PublicKey) == "ECDSA-P224" }),
		remedy: "for a key on P-256", source: "the SunEC provider, since Java 16",
	},
	{
		clients: []Client{Level2OpenSSL, Apple},
		cause:   when("its RSA key has fewer than 2048 bits", link.hasSmallRSAKey),
		remedy:  "for a larger key", source: levelSource + "; " + appleSource,
	},

	// Critical extensions.
	{
		clients: []Client{Go, OpenSSL, GnuTLS, Java}, cause: unknownCritical, mayBeTaught: true,
		field: "extensions.custom", remedy: "with that not critical, unless every program knows it", source: "RFC 5280 §4.2",
	},
	{
		clients: []Client{Go},
		cause:   when("its critical name constraints are on directory names, or another kind that Go lacks", link.hasConstraintsBeyondGo),
		remedy:  "with them not critical, or only on DNS names, addresses and URIs", source: "crypto/x509.Certificate.UnhandledCriticalExtensions",
	},
	{
		clients: []Client{Java},
		cause:   when("its CRL distribution points are critical", func(l link) bool { return l.isCritical(oid.CRLDistributionPoints) }),
		field:   "extensions.critical", remedy: "with them not critical", source: "RFC 5280 §4.2.1.13",
	},
	{
		clients: []Client{Go, OpenSSL, Java},
		cause:   when("its issuer's alternative names are critical", func(l link) bool { return l.isCritical(oid.IssuerAltName) }),
		field:   "extensions.custom", remedy: "with them not critical", source: "RFC 5280 §4.2.1.7",
	},
	{
		clients: []Client{GnuTLS},
		cause:   when("it has critical policy constraints or mappings", func(l link) bool { return l.isCritical(oid.PolicyConstraints) || l.isCritical(oid.PolicyMappings) }),
		field:   "extensions.custom", remedy: "without them", source: "RFC 5280 §4.2",
	},
	{
		clients: []Client{Java}, mayBeTaught: true,
		cause:  when("its policies are critical, and have qualifiers", link.hasCriticalQualifiers),
		remedy: "with them not critical", source: "java.security.cert.PKIXParameters.setPolicyQualifiersRejected",
	},
	{
		clients: []Client{Go, GnuTLS, Java}, mayBeTaught: true,
		cause: when("ocspNoCheck is critical", func(l link) bool { return l.isCritical(oid.OCSPNoCheck) }),
		field: "extensions.critical", remedy: "with that not critical", source: "RFC 6960 §4.2.2.2.1",
	},

	// Rare extensions.
	{
		clients: []Client{Go, GnuTLS, Java}, cause: criticalOnlyForOpenSSL, mayBeTaught: true,
		field: "extensions.custom", remedy: "with that not critical", source: "X509_supported_extension in OpenSSL's crypto/x509/v3_purp.c",
	},
	{
		clients: []Client{OpenSSL, Java},
		cause:   when("its Netscape certificate type leaves out its part in TLS", link.hasOtherNetscapeType),
		field:   "extensions.custom", remedy: "without that extension", source: "openssl-verification-options(1), certificate extensions",
	},
	{
		clients: []Client{OpenSSL}, mayBeTaught: true,
		cause: when("it is a proxy certificate", func(l link) bool { return l.has(oidProxy) }),
		field: "extensions.custom", remedy: "without proxyCertInfo", source: "proxy-certificates(7)",
	},
	{
		clients: []Client{GnuTLS},
		cause:   when("a CA above it demands TLS features, and it lists none", link.lacksTLSFeatures),
		field:   "extensions.custom", remedy: "with the same tlsFeature, or under another CA", source: "RFC 7633 §4.2.2",
	},
	{
		clients: []Client{Some}, cause: oddValue, mayBeTaught: true,
		field: "extensions.custom", remedy: "with that corrected, or left out", source: "RFC 5280 §4.2",
	},

	// What RFC 5280 demands, and only some enforce.
	{
		clients: []Client{StrictOpenSSL},
		cause:   when("it is a CA of version 1", func(l link) bool { return l.isCA && l.Version == 1 }),
		remedy:  "as version 3, for the same key and subject", source: strictSource,
	},
	{
		clients: []Client{OpenSSL},
		cause:   when("it is self-signed, but names another key as its signer", link.disownsItsSignature),
		remedy:  "with no authority key identifier", source: "X509_self_signed(3)",
	},
	{
		clients: []Client{StrictOpenSSL},
		cause:   when("it is a CA with no key usage", func(l link) bool { return l.IsCA && !l.has(oid.KeyUsage) }),
		field:   "extensions.keyUsage", remedy: "with keyCertSign and cRLSign", source: strictSource,
	},
	{
		clients: []Client{StrictOpenSSL},
		cause:   when("it is a CA whose basic constraints are not critical", func(l link) bool { return l.IsCA && !l.isCritical(oid.BasicConstraints) }),
		field:   "extensions.critical", remedy: "with them critical", source: strictSource,
	},
	{
		clients: []Client{StrictOpenSSL},
		cause:   when("it is a CA with no subject key identifier", func(l link) bool { return l.IsCA && len(l.SubjectKeyId) == 0 }),
		field:   "extensions.omit", remedy: "with one", source: strictSource,
	},
	{
		clients: []Client{StrictOpenSSL},
		cause:   when("it does not identify its issuer's key", func(l link) bool { return !l.isAnchor && l.Version == 3 && len(l.AuthorityKeyId) == 0 }),
		field:   "extensions.omit", remedy: "with an authority key identifier", source: strictSource,
	},
	{
		clients: []Client{OpenSSL, GnuTLS, Java},
		cause:   when("its authority key identifier is not its root's", func(l link) bool { return l.namesAnotherKey() && len(l.issuers()) == 0 }),
		remedy:  "with the root's subject key identifier there", source: "RFC 5280 §4.2.1.2",
	},
	{
		clients: []Client{OpenSSL, GnuTLS},
		cause:   when("its authority key identifier is not its issuer's", func(l link) bool { return l.namesAnotherKey() && len(l.issuers()) > 0 }),
		remedy:  "with the issuer's subject key identifier there", source: "RFC 5280 §4.2.1.2",
	},
	{
		clients: []Client{Go, OpenSSL, GnuTLS, Java},
		cause:   when("its key usage lacks keyCertSign", func(l link) bool { return l.isCA && l.forbids(x509.KeyUsageCertSign) }),
		field:   "extensions.keyUsage", remedy: "with that", source: "RFC 5280 §6.1.4 (n)",
	},

	// Names.
	{
		clients: []Client{OpenSSL, JavaWithRoot},
		cause:   when("its subject is outside its root's directory constraints", func(l link) bool { return l.breaksDirectoryConstraints(l.above[len(l.issuers()):]) }),
		field:   "subject", remedy: "with one within them", source: "RFC 5280 §4.2.1.10",
	},
	{
		clients: []Client{OpenSSL, Java},
		cause:   when("its subject is outside the directory constraints above it", func(l link) bool { return l.breaksDirectoryConstraints(l.issuers()) }),
		field:   "subject", remedy: "with one within them", source: "RFC 5280 §4.2.1.10",
	},
	{
		clients: []Client{Some},
		cause:   when("it is a CA with no subject", func(l link) bool { return l.isCA && len(l.Subject.Names) == 0 }),
		field:   "subject", remedy: "with one", source: "RFC 5280 §4.1.2.6",
	},
	{
		clients: []Client{OpenSSL}, cause: wildcardWithUnderscore, mayBeTaught: true,
		field: "dnsNames", remedy: "with each host's own name", source: "valid_star in OpenSSL's crypto/x509/v3_utl.c",
	},
	{
		clients: []Client{Erlang},
		cause:   when("it has its issuer's subject, and so looks self-signed", link.isNamedLikeIssuer),
		field:   "subject", remedy: "with another subject", source: "public_key:pkix_is_self_signed/1",
	},
	{
		clients: []Client{OpenSSL},
		cause:   when("it has its issuer's subject, and no key identifiers to tell the two apart", link.passesForSelfSigned),
		field:   "subject", remedy: "with another subject", source: "X509_self_signed(3)",
	},
	{
		clients: []Client{Some},
		cause:   when("two certificates of its chain have its issuer's name, and no key identifier tells them apart", link.hasAmbiguousIssuer),
		field:   "subject", remedy: "in a chain whose subjects all differ", source: "RFC 5280 §4.2.1.2",
	},
	{
		clients: []Client{Java}, cause: commonNameForJava,
		field: "subject", remedy: javaRemedy, source: javaSource,
	},
	{
		clients: []Client{JavaWithRoot}, cause: commonNameUnderRoot,
		field: "subject", remedy: javaRemedy, source: javaSource,
	},
	{
		clients: []Client{GnuTLS}, cause: commonNameForGnuTLS,
		field: "subject", remedy: "with a DNS name within them, with no CN, or only for clients", source: "gnutls_x509_name_constraints_check_crt(3)",
	},
	{
		clients: []Client{Go, Apple},
		cause:   when("it names its host only in the CN", link.namesHostOnlyInCN),
		field:   "dnsNames", remedy: "with the host among its alternative names", source: "RFC 9525 §1.3; " + appleSource,
	},
	{
		clients: []Client{OpenSSL, GnuTLS}, cause: shortWildcard, mayBeTaught: true,
		field: "dnsNames", remedy: "with two labels or more after the *, or with each host's own name", source: "valid_star in OpenSSL's crypto/x509/v3_utl.c",
	},

	// Usages, policies and lifetime.
	{
		clients: []Client{OpenSSL, Others}, mayBeTaught: true,
		cause: when("it lists no usage, and a CA above it allows those of TLS only as any", link.inheritsOnlyAny),
		field: "extensions.extendedKeyUsage", remedy: "under a CA that lists serverAuth and clientAuth", source: "RFC 5280 §4.2.1.12",
	},
	{
		clients: []Client{Go, Java},
		cause:   when("it has no policy, and a CA above it requires one", link.lacksRequiredPolicy),
		field:   "extensions.certificatePolicies", remedy: "with one of that CA's", source: "RFC 5280 §4.2.1.11",
	},
	{
		clients: []Client{GnuTLS},
		cause:   when("a CA above it allows one of its usages only as any", link.hasUsageOnlyAsAny),
		field:   "extensions.extendedKeyUsage", remedy: "under a CA that lists them all", source: "RFC 5280 §4.2.1.12",
	},
	{
		clients: []Client{OpenSSL},
		cause:   when("its key usage does not fit its part in TLS", link.hasNoKeyUsageForTLS),
		field:   "extensions.keyUsage", remedy: "with digitalSignature", source: "RFC 5280 §4.2.1.12",
	},
	{
		clients: []Client{OpenSSL}, mayBeTaught: true,
		cause: when("its extended key usage is any, which does not stand for the two of TLS", func(l link) bool {
			listsBoth := l.isFor(x509.ExtKeyUsageServerAuth) && l.isFor(x509.ExtKeyUsageClientAuth)
			return l.isFor(x509.ExtKeyUsageAny) && !listsBoth
		}),
		field: "extensions.extendedKeyUsage", remedy: "with serverAuth and clientAuth too", source: "RFC 5280 §4.2.1.12",
	},
	{
		clients: []Client{Java},
		cause: when("its key usage lacks digitalSignature, which TLS 1.3 needs", func(l link) bool {
			return (l.mayBeFor(x509.ExtKeyUsageServerAuth) || l.mayBeFor(x509.ExtKeyUsageClientAuth)) && l.forbids(x509.KeyUsageDigitalSignature)
		}),
		field: "extensions.keyUsage", remedy: "with that", source: "RFC 8446 §4.4.2.2",
	},
	{
		clients: []Client{OpenSSL}, mayBeTaught: true,
		cause: when("a time stamp's signer must have that usage alone, and critical, and a key that only signs", link.misstatesTimeStamping),
		field: "extensions.extendedKeyUsage", remedy: "again, with only timeStamping and digitalSignature", source: "RFC 3161 §2.3",
	},
	{
		clients: []Client{Apple},
		cause: when("it is a server's, and lasts more than 825 days from its backdated start", func(l link) bool {
			return l.isFor(x509.ExtKeyUsageServerAuth) && l.NotAfter.Sub(l.NotBefore) > appleLimit
		}),
		field: "validity", remedy: "for 824 days or fewer", source: appleSource,
	},
}
