// Package policy decides whether a namespace may have a certificate.
//
// It judges an [issuer.Request] exactly as it would be signed, so it does not
// matter whether a name came from a manifest, a CSR or a promoted CN. What a
// [Rule] does not list, it does not allow.
package policy

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/pkg/issuer"
)

// An Ask is a request together with the requester's namespace, template and overrides.
type Ask struct {
	// Namespace is the requester's: one DNS label.
	Namespace string
	// Template is the name of the template that the requester chose, and
	// Overrides are the requester's own changes to it.
	Template  string
	Overrides issuer.Overrides
	// Request has that template, with those overrides applied.
	Request issuer.Request
	// OfferedNames holds, in DER, the names in Request.Names.Other that the template offers.
	// No rule allows any other name in that list.
	OfferedNames [][]byte
}

// A Denial says what was not allowed, and what would have been.
type Denial struct {
	Namespace string
	// Field is a path such as "dnsNames[1]", and Value is what it held.
	Field, Value string
	Allowed      string
	// passed counts the checks before the one that failed.
	passed int
}

func (d *Denial) Error() string {
	return fmt.Sprintf("%s: %q is not allowed for namespace %s; allowed: %s", d.Field, d.Value, d.Namespace, d.Allowed)
}

// Judge returns the request to sign, if one rule allows the whole of it. Its
// validity is shortened if even the most generous such rule demands that.
// Otherwise the error is the [*Denial] of the rule that came nearest.
func Judge(rules []*Rule, ask Ask, now time.Time) (issuer.Request, error) {
	var err error
	ask.Request, err = ask.Request.Resolve()
	if err != nil {
		return issuer.Request{}, err
	}
	if !isLabel(ask.Namespace) {
		return issuer.Request{}, errors.New("namespace: it must be one DNS label, in lower case")
	}
	nearest := &Denial{Field: "template", Value: ask.Template, Allowed: nothing, passed: -1}
	var limits []time.Duration
	for _, rule := range rules {
		if denial := rule.judge(ask); denial == nil {
			limits = append(limits, rule.maxValidity)
		} else if denial.passed > nearest.passed {
			nearest = denial
		}
	}
	if limits == nil {
		nearest.Namespace = ask.Namespace
		return issuer.Request{}, nearest
	}
	// Like a validity, the limit counts from now or from a later fixed start.
	start, end := ask.Request.Template.Period(now)
	if start.Before(now) {
		start = now
	}
	if limit := slices.Max(limits); !slices.Contains(limits, 0) && end.After(start.Add(limit)) {
		ask.Request.Template, err = ask.Request.Template.With(issuer.Overrides{Validity: limit})
	}
	return ask.Request, err
}

const nothing = "nothing"

var isLabel = regexp.MustCompile(`^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$`).MatchString

// A trial runs a rule's checks in order, and keeps the first denial.
type trial struct {
	namespace string
	passed    int
	denial    *Denial
}

func (t *trial) check(ok bool, field, value string, allowed ...string) {
	switch {
	case t.denial != nil:
	case ok:
		t.passed++
	default:
		text := fill(strings.Join(allowed, ", "), t.namespace)
		if text == "" {
			text = nothing
		}
		t.denial = &Denial{Field: field, Value: value, Allowed: text, passed: t.passed}
	}
}

func (r *Rule) judge(ask Ask) *Denial {
	t := &trial{namespace: ask.Namespace}
	template := ask.Request.Template
	t.check(slices.Contains(r.templates, ask.Template), "template", ask.Template, r.templates...)
	t.check(!template.IsCA() || !template.NameConstraints().IsZero(), "template", ask.Template, "a CA template only if it has name constraints")
	field := overridden(ask.Overrides)
	t.check(field == "", field, "an override", "validity; the authority's owner can offer the rest in a template")
	r.judgeNames(t, ask.Request.Names)
	judgeOtherNames(t, ask)
	r.judgeSubject(t, ask.Request)
	t.check(r.maxValidity == 0 || ask.Overrides.Validity <= r.maxValidity,
		"validity", duration.Format(ask.Overrides.Validity), "up to "+duration.Format(r.maxValidity))
	return t.denial
}

// overridden names a field other than Validity that is set. It uses reflection
// so that a field added to Overrides is denied until someone decides otherwise.
func overridden(o issuer.Overrides) string {
	o.Validity = 0
	for field, value := range reflect.ValueOf(o).Fields() {
		if !value.IsZero() {
			return strings.ToLower(field.Name[:1]) + field.Name[1:]
		}
	}
	return ""
}
