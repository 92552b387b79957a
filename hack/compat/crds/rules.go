package crds

import (
	"reflect"
	"slices"
	"strings"

	"github.com/google/cel-go/common"
	"github.com/google/cel-go/common/ast"
	"github.com/google/cel-go/common/operators"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/parser"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

// rules lets a new CEL rule pass if the absence of the new fields is enough to
// make it true, since no released manifest has them.
func (c *comparison) rules(field string, old, now *schema) {
	for _, rule := range now.XValidations {
		released := slices.ContainsFunc(old.XValidations, func(other apiextensionsv1.ValidationRule) bool {
			return other.Rule == rule.Rule && reflect.DeepEqual(other.OptionalOldSelf, rule.OptionalOldSelf)
		})
		if !released && !(object{old: old, now: now}).satisfies(rule.Rule) {
			c.unproven = append(c.unproven, constraint{Field: field, Rule: rule.Rule})
		}
	}
}

// A truth is the value of an expression for every released manifest. In this
// order, && is the least of its operands and || the greatest. That holds even
// if the unknown one is an error, since CEL's operators then absorb it.
type truth int

const (
	never truth = iota - 1
	unknown
	always
)

// An object is any value that the old schema took, read under the present one.
type object struct{ old, now *schema }

func (o object) satisfies(rule string) bool {
	cel, err := parser.NewParser(parser.Macros(parser.HasMacro))
	if err != nil {
		return false
	}
	parsed, issues := cel.Parse(common.NewTextSource(rule))
	return len(issues.GetErrors()) == 0 && o.evaluate(parsed.Expr()) == always
}

func (o object) evaluate(e ast.Expr) truth {
	switch {
	case e.Kind() == ast.CallKind:
		return o.call(e.AsCall().FunctionName(), e.AsCall().Args())
	case e.Kind() == ast.SelectKind && e.AsSelect().IsTestOnly():
		return o.has(e.AsSelect())
	case e.Kind() == ast.LiteralKind && e.AsLiteral() == types.True:
		return always
	case e.Kind() == ast.LiteralKind && e.AsLiteral() == types.False:
		return never
	default:
		return unknown
	}
}

func (o object) call(operator string, args []ast.Expr) truth {
	switch operator {
	case operators.LogicalNot:
		return -o.evaluate(args[0])
	case operators.LogicalAnd:
		return min(o.evaluate(args[0]), o.evaluate(args[1]))
	case operators.LogicalOr:
		return max(o.evaluate(args[0]), o.evaluate(args[1]))
	case operators.Equals:
		return o.evaluate(args[0]) * o.evaluate(args[1])
	case operators.Conditional:
		switch o.evaluate(args[0]) {
		case always:
			return o.evaluate(args[1])
		case never:
			return o.evaluate(args[2])
		}
	}
	return unknown
}

func (o object) has(test ast.SelectExpr) truth {
	parent, ok := o.resolve(test.Operand())
	if !ok {
		return unknown
	}
	field := parent.child(test.FieldName())
	if field.old == nil && field.now != nil && field.now.Default == nil {
		return never
	}
	return unknown
}

// resolve follows a path like self.spec through fields that are always there.
// Through any other, the rule would be an error for a manifest that lacks it.
func (o object) resolve(e ast.Expr) (object, bool) {
	if e.Kind() == ast.IdentKind {
		return o, e.AsIdent() == "self" || e.AsIdent() == "oldSelf"
	}
	if e.Kind() != ast.SelectKind {
		return object{}, false
	}
	parent, ok := o.resolve(e.AsSelect().Operand())
	if !ok {
		return object{}, false
	}
	name := e.AsSelect().FieldName()
	field := parent.child(name)
	if field.old == nil || field.now == nil {
		return object{}, false
	}
	return field, field.old.Default != nil || slices.Contains(parent.old.Required, name)
}

func (o object) child(name string) object {
	// Kubernetes spells a field that is a reserved word as __import__.
	name = strings.TrimSuffix(strings.TrimPrefix(name, "__"), "__")
	return object{old: propertyOf(o.old, name), now: propertyOf(o.now, name)}
}
