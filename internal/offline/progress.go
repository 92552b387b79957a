package offline

import (
	"fmt"
	"slices"

	"certwright.io/certwright/internal/manifest"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/cert"
)

// Progress counts the subject's dependants at every depth, whether or not this
// run was given their manifests. Trust copies are not among them, because they
// are written in the same step as their authority.
func (v view) Progress(goal plan.Goal) (progress plan.Progress, _ error) {
	seen := map[*resource]bool{v.subject: true}
	var visit func(issuer *resource, blocked bool)
	visit = func(issuer *resource, blocked bool) {
		for _, o := range v.resources {
			if seen[o] || !slices.Contains(plan.Issuers(o.GetNamespace(), o.issuerRef, o.certificate), issuer.name()) {
				continue
			}
			seen[o] = true
			position, stuck := v.position(o)
			met := goal.MetBy(position.Standing)
			switch {
			case position.Idle:
				progress.Total--
			case met:
				progress.Moved++
			case blocked:
				// It cannot move before its issuer, which is warned of.
			case stuck:
				v.warn("the rotation goes on without %s, which reports %s", manifest.Name(o), o.outcome.Problem.Reason)
			default:
				progress.Waiting++
				if !o.given {
					v.warn("the rotation waits for %s; give its manifest too, or remove %s", manifest.Name(o), v.store.path(o.secretName))
				}
			}
			progress.Total++
			if o.authority() != nil {
				visit(o, !met && (blocked || stuck))
			}
		}
	}
	visit(v.subject, false)
	return progress, nil
}

// position also reports whether waiting for the dependant would be in vain.
func (r *run) position(o *resource) (position plan.Position, stuck bool) {
	switch {
	case !o.given:
		return positionOf(r.store.folders[o.secretName].secret.Data), false
	case o.outcome == nil:
		return plan.Position{}, false
	}
	problem := o.outcome.Problem
	return o.outcome.Position, problem != nil && !problem.Retry && !o.outcome.Position.Busy
}

// positionOf reads a position from a Secret's files alone.
func positionOf(data map[string][]byte) (position plan.Position) {
	own, err := cert.ParseAll(data["tls.crt"])
	if err != nil {
		return plan.Position{Idle: true}
	}
	roots, _ := cert.ParseAll(data[plan.BundleKey])
	for _, root := range roots {
		position.Roots = append(position.Roots, cert.Fingerprint(root))
	}
	chain, _ := cert.Chain(own[0], slices.Concat(own, roots))
	for _, c := range chain {
		position.Chain = append(position.Chain, cert.Fingerprint(c))
	}
	return position
}

func (v view) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(v.subject.warnings, warning) {
		v.subject.warnings = append(v.subject.warnings, warning)
	}
}
