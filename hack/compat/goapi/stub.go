package goapi

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/format"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// A stub is the source of one package, cut down to what an importer can tell.
type stub struct {
	pkg *types.Package
	// imports holds an import path for each name in use.
	imports map[string]string
	body    bytes.Buffer
}

func stubOf(pkg *types.Package) ([]byte, error) {
	s := &stub{pkg: pkg, imports: map[string]string{}}
	for _, object := range reachable(pkg) {
		switch object := object.(type) {
		case *types.Const:
			s.writeConst(object)
		case *types.Var:
			fmt.Fprintf(&s.body, "var %s %s\n", object.Name(), s.spell(object.Type()))
		case *types.Func:
			s.writeFunc("", object)
		case *types.TypeName:
			s.writeType(object)
		}
	}
	var file bytes.Buffer
	fmt.Fprintf(&file, "// Recorded by \"make record-release\". Do not edit.\n\npackage %s\n\n", pkg.Name())
	for _, name := range slices.Sorted(maps.Keys(s.imports)) {
		fmt.Fprintf(&file, "import %s %q\n", name, s.imports[name])
	}
	file.Write(s.body.Bytes())
	return format.Source(file.Bytes())
}

func (s *stub) writeConst(c *types.Const) {
	kind, value := s.spell(c.Type()), c.Val().ExactString()
	if c.Val().Kind() == constant.Float {
		// The exact value is a fraction, which must not be divided as integers.
		value = "1.0 * " + value
	}
	if kind == "untyped rune" {
		value = `'\x00' + ` + value
	}
	if strings.HasPrefix(kind, "untyped ") {
		kind = ""
	}
	fmt.Fprintf(&s.body, "const %s %s = %s\n", c.Name(), kind, value)
}

func (s *stub) writeFunc(receiver string, f *types.Func) {
	fmt.Fprintf(&s.body, "func %s %s%s", receiver, f.Name(), strings.TrimPrefix(s.spell(f.Type()), "func"))
	// The type checker wants a body for a generic function, though it does not read it.
	if f.Signature().TypeParams().Len() > 0 {
		s.body.WriteString(" {}")
	}
	s.body.WriteString("\n")
}

func (s *stub) writeType(name *types.TypeName) {
	named, ok := name.Type().(*types.Named)
	if !ok {
		fmt.Fprintf(&s.body, "\n%s\n\n", types.ObjectString(name, s.qualify))
		return
	}
	fmt.Fprintf(&s.body, "\ntype %s ", s.spell(named))
	if fields, ok := named.Underlying().(*types.Struct); ok {
		s.writeStruct(fields)
	} else {
		s.body.WriteString(s.spell(named.Underlying()))
	}
	s.body.WriteString("\n\n")
	for _, method := range exportedMethods(named) {
		s.writeFunc("("+s.spell(method.Signature().Recv().Type())+")", method)
	}
	s.body.WriteString("\n")
}

func (s *stub) writeStruct(fields *types.Struct) {
	s.body.WriteString("struct {\n")
	hidesIncomparable := false
	for field := range fields.Fields() {
		switch {
		case field.Embedded():
			fmt.Fprintln(&s.body, s.spell(field.Type()))
		case field.Exported():
			fmt.Fprintln(&s.body, field.Name(), s.spell(field.Type()))
		case !types.Comparable(field.Type()):
			hidesIncomparable = true
		}
	}
	if hidesIncomparable {
		s.body.WriteString("_ func() // not comparable\n")
	}
	s.body.WriteString("}")
}

func (s *stub) spell(t types.Type) string {
	return types.TypeString(t, s.qualify)
}

// qualify names an import. Kubernetes has many packages called v1.
func (s *stub) qualify(other *types.Package) string {
	if other == s.pkg {
		return ""
	}
	name := other.Name()
	for s.imports[name] != "" && s.imports[name] != other.Path() {
		name += "_"
	}
	s.imports[name] = other.Path()
	return name
}
