package request

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

// The data keys that spec.outputs adds, beside [managed.TrustStoreKey].
const (
	keyStoreKey       = "keystore.p12"
	combinedKey       = "tls-combined.pem"
	certificateDERKey = "tls.der"
	keyDERKey         = "key.der"
)

// outputsWithKey are those that hold the private key.
var outputsWithKey = []string{combinedKey, keyDERKey, keyStoreKey}

// writeOutputs derives the other formats from tls.crt, tls.key and ca.crt. It
// reports false if a trust store could not be brought in line with ca.crt.
func writeOutputs(in input, held leaf, password *string, data map[string][]byte) bool {
	var wanted v1.Outputs
	if in.request.Spec.Outputs != nil {
		wanted = *in.request.Spec.Outputs
	}
	// Why there is no password has been reported.
	lacksPassword := wanted.PKCS12 != nil && password == nil
	if !lacksPassword && len(data[managed.BundleKey]) > 0 {
		if err := writeTrustStore(password, data); err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: %v", err))
			return false
		}
	}
	isCurrent := !lacksPassword || len(data[managed.TrustStoreKey]) == 0

	// An output may hold the last sound copy of a damaged key.
	hasCopyOfKey := slices.ContainsFunc(outputsWithKey, func(name string) bool { return len(data[name]) > 0 })
	if held.certificate == nil || held.key == nil && in.report.Failed() && hasCopyOfKey {
		return isCurrent
	}
	writeCombinedPEM(wanted.CombinedPEM, held, data)
	if err := writeDER(wanted.DER, held, data); err != nil {
		in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.der: %v", err))
	}
	if !lacksPassword {
		if err := writeKeyStore(password, held.key, data); err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: %v", err))
		}
	}
	return isCurrent
}

func writeCombinedPEM(wanted bool, held leaf, data map[string][]byte) {
	delete(data, combinedKey)
	if wanted && held.key != nil {
		data[combinedKey] = slices.Concat(source.TrimNewline(data[managed.PrivateKeyKey]), []byte("\n"), data[managed.CertificateKey])
	}
}

func writeDER(wanted bool, held leaf, data map[string][]byte) error {
	delete(data, certificateDERKey)
	delete(data, keyDERKey)
	if !wanted {
		return nil
	}
	data[certificateDERKey] = held.certificate.Raw
	if held.key == nil {
		return nil
	}
	der, err := keys.PrivateDER(held.key, keys.Encoding(held.Encoding))
	if err != nil {
		return err
	}
	data[keyDERKey] = der
	return nil
}
