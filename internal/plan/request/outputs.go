package request

import (
	"maps"
	"slices"

	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/formats"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

// outputsWithKey are the outputs that hold the private key.
var outputsWithKey = []string{managed.CombinedKey, managed.KeyDERKey, managed.KeyStoreKey}

// outputNames are the names that the Secret has been given. They are recorded so
// that they can be taken away again, and can be kept through a bad edit.
type outputNames struct {
	Alias string        `json:"alias,omitempty"`
	Files formats.Names `json:"files,omitempty"`
}

func (in input) outputs() v1.Outputs { return ptr.Deref(in.request.Spec.Outputs, v1.Outputs{}) }

// chooseOutputNames returns the alias and the file names that the spec asks for. With an error, it
// returns the names that the Secret has now.
func chooseOutputNames(in input, held leaf) (outputNames, error) {
	outputs := in.outputs()
	names := outputNames{Files: formats.NamesOf(outputs.Files)}
	if outputs.PKCS12 != nil {
		names.Alias = outputs.PKCS12.Alias
	}
	if err := checkAlias(names.Alias); err != nil {
		return held.outputNames, err
	}
	if err := names.Files.Check(in.files()); err != nil {
		return held.outputNames, plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.%v", err)
	}
	return names, nil
}

// files lists the files that the spec asks for, without their additional names.
func (in input) files() []string {
	spec, outputs := &in.request.Spec, in.outputs()
	files := []string{managed.CertificateKey, managed.PrivateKeyKey, managed.BundleKey}
	if outputs.PKCS12 != nil {
		files = append(files, managed.KeyStoreKey, managed.TrustStoreKey)
	}
	if outputs.CombinedPEM {
		files = append(files, managed.CombinedKey)
	}
	if outputs.DER {
		files = append(files, managed.CertificateDERKey, managed.KeyDERKey)
	}
	if OwnKeyField(spec) != "" {
		return slices.DeleteFunc(files, hasKey)
	}
	return files
}

func hasKey(file string) bool {
	return file == managed.PrivateKeyKey || slices.Contains(outputsWithKey, file)
}

// writeOutputs derives the other formats from tls.crt, tls.key and ca.crt. It returns
// the names that they now have, and false if a trust store could not be brought in
// line with ca.crt.
func writeOutputs(in input, held leaf, wanted outputNames, password *string, data map[string][]byte) (outputNames, bool) {
	// Why there is no password has been reported.
	lacksPassword := in.outputs().PKCS12 != nil && password == nil
	isCurrent := !lacksPassword || len(data[managed.TrustStoreKey]) == 0
	if !lacksPassword && len(data[managed.BundleKey]) > 0 {
		if err := writeTrustStore(password, data); err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: %v", err))
			isCurrent = false
		}
	}

	names := held.outputNames
	if held.certificate == nil || held.key == nil && in.report.Failed() && hasCopyOfKey(names.Files, data) {
		// An output may hold the last sound copy of a damaged key.
		keyless := maps.Clone(names.Files)
		maps.DeleteFunc(keyless, func(_, file string) bool { return hasKey(file) })
		keyless.Write(data)
		return names, isCurrent
	}
	writeCombinedPEM(in.outputs().CombinedPEM, held, data)
	if err := writeDER(in.outputs().DER, held, data); err != nil {
		in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.der: %v", err))
	}
	if !lacksPassword {
		if err := writeKeyStore(password, held, wanted.Alias, data); err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: %v", err))
		} else {
			names.Alias = wanted.Alias
		}
	}
	names.Files = writeFiles(in, names.Files, wanted.Files, data)
	return names, isCurrent
}

func hasCopyOfKey(names formats.Names, data map[string][]byte) bool {
	for name, content := range data {
		if len(content) > 0 && (slices.Contains(outputsWithKey, name) || hasKey(names[name])) {
			return true
		}
	}
	return false
}

// writeFiles copies files to their additional names, and returns the names that it wrote. If the
// wanted names would make the Secret too large, it writes the held names again.
func writeFiles(in input, held, wanted formats.Names, data map[string][]byte) formats.Names {
	if len(wanted) > 0 {
		trial := maps.Clone(data)
		held.Remove(trial, wanted)
		wanted.Write(trial)
		if err := formats.CheckSize(trial); err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.files: %v; remove some", err))
			wanted = held
		}
	}
	held.Remove(data, wanted)
	wanted.Write(data)
	return wanted
}

func writeCombinedPEM(wanted bool, held leaf, data map[string][]byte) {
	delete(data, managed.CombinedKey)
	if wanted && held.key != nil {
		data[managed.CombinedKey] = slices.Concat(source.TrimNewline(data[managed.PrivateKeyKey]), []byte("\n"), data[managed.CertificateKey])
	}
}

func writeDER(wanted bool, held leaf, data map[string][]byte) error {
	delete(data, managed.CertificateDERKey)
	delete(data, managed.KeyDERKey)
	if !wanted {
		return nil
	}
	data[managed.CertificateDERKey] = held.certificate.Raw
	if held.key == nil {
		return nil
	}
	der, err := keys.PrivateDER(held.key, keys.Encoding(held.Encoding))
	if err != nil {
		return err
	}
	data[managed.KeyDERKey] = der
	return nil
}
