package goapi

import (
	"go/types"
	"slices"
	"strings"
)

// reachable returns, by name, a package's exported objects and the unexported
// types that they lead to, whose exported fields and methods are API too.
func reachable(pkg *types.Package) []types.Object {
	w := &walk{pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			w.object(object)
		}
	}
	slices.SortFunc(w.found, func(a, b types.Object) int { return strings.Compare(a.Name(), b.Name()) })
	return w.found
}

type walk struct {
	pkg   *types.Package
	found []types.Object
}

func (w *walk) object(object types.Object) {
	if object.Pkg() != w.pkg || slices.Contains(w.found, object) {
		return
	}
	w.found = append(w.found, object)
	w.follow(object.Type())
	if _, declaresType := object.(*types.TypeName); !declaresType {
		return
	}
	switch t := object.Type().(type) {
	case *types.Alias:
		w.constraints(t.TypeParams())
		w.follow(t.Rhs())
	case *types.Named:
		w.constraints(t.TypeParams())
		w.follow(t.Underlying())
		for _, method := range exportedMethods(t) {
			w.follow(method.Type())
		}
	}
}

func (w *walk) follow(t types.Type) {
	switch t := t.(type) {
	case declared:
		w.object(t.Obj())
		for argument := range t.TypeArgs().Types() {
			w.follow(argument)
		}
	case *types.Map:
		w.follow(t.Key())
		w.follow(t.Elem())
	case container:
		w.follow(t.Elem())
	case *types.Signature:
		w.constraints(t.TypeParams())
		w.follow(t.Params())
		w.follow(t.Results())
	case *types.Tuple:
		for variable := range t.Variables() {
			w.follow(variable.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			if field.Exported() || field.Embedded() {
				w.follow(field.Type())
			}
		}
	case *types.Interface:
		for embedded := range t.EmbeddedTypes() {
			w.follow(embedded)
		}
		for method := range t.ExplicitMethods() {
			w.follow(method.Type())
		}
	}
}

func (w *walk) constraints(parameters *types.TypeParamList) {
	for parameter := range parameters.TypeParams() {
		w.follow(parameter.Constraint())
	}
}

// declared is a named type or an alias.
type declared interface {
	Obj() *types.TypeName
	TypeArgs() *types.TypeList
}

// container is a pointer, a slice, an array or a channel.
type container interface{ Elem() types.Type }

// exportedMethods sorts by name, so that moving code leaves the record as it is.
func exportedMethods(t *types.Named) []*types.Func {
	methods := slices.DeleteFunc(slices.Collect(t.Methods()), func(m *types.Func) bool { return !m.Exported() })
	slices.SortFunc(methods, func(a, b *types.Func) int { return strings.Compare(a.Name(), b.Name()) })
	return methods
}
