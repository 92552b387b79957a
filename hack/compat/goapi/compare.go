package goapi

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/exp/apidiff"
)

// Breaks lists the incompatible changes since the record in dir.
func (a *API) Breaks(dir string) ([]string, error) {
	sources, err := a.readRecord(dir)
	if err != nil {
		return nil, err
	}
	var breaks []string
	for _, change := range a.changesSince(sources) {
		if !change.Compatible {
			breaks = append(breaks, change.Message)
		}
	}
	slices.Sort(breaks)
	return breaks, nil
}

func (a *API) changesSince(sources stubs) []apidiff.Change {
	released := &release{sources: sources, others: a.compiled, checked: map[string]*types.Package{}}
	var changes []apidiff.Change
	for path := range sources {
		index := slices.IndexFunc(a.packages, func(pkg *types.Package) bool { return pkg.Path() == path })
		if index < 0 {
			changes = append(changes, apidiff.Change{Message: path + ": package removed"})
			continue
		}
		old, err := released.Import(path)
		if err != nil {
			changes = append(changes, apidiff.Change{Message: path + ": the released declarations no longer compile: " + err.Error()})
			continue
		}
		if path == a.module+"/api/v1" {
			forgetComparable(old)
		}
		for _, change := range apidiff.Changes(old, a.packages[index]).Changes {
			change.Message = path + ": " + change.Message
			changes = append(changes, change)
		}
	}
	return changes
}

// forgetComparable gives each struct of a released package a hidden field that == cannot
// compare. apidiff then has no objection if the struct has gained a slice or a map.
func forgetComparable(pkg *types.Package) {
	hidden := types.NewField(token.NoPos, pkg, "_", types.NewSlice(types.Typ[types.Int]), false)
	for _, name := range pkg.Scope().Names() {
		named, isNamed := pkg.Scope().Lookup(name).Type().(*types.Named)
		if !isNamed || named.Obj().Name() != name || named.Obj().Pkg() != pkg {
			continue
		}
		if old, isStruct := named.Underlying().(*types.Struct); isStruct {
			named.SetUnderlying(types.NewStruct(append(slices.Collect(old.Fields()), hidden), nil))
		}
	}
}

// A release imports recorded packages from their stubs, and the rest as they are now.
type release struct {
	sources stubs
	others  types.Importer
	checked map[string]*types.Package
}

func (r *release) Import(path string) (*types.Package, error) {
	source, recorded := r.sources[path]
	if !recorded {
		return r.others.Import(path)
	}
	if pkg, ok := r.checked[path]; ok {
		return pkg, nil
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path+suffix, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: r, IgnoreFuncBodies: true}
	pkg, err := config.Check(path, files, []*ast.File{file}, nil)
	if err != nil {
		return nil, err
	}
	r.checked[path] = pkg
	return pkg, nil
}
