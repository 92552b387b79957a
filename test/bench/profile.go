package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
)

// profile saves the next ten seconds of both processes' processor time, and then the
// operator's heap, if -profiles is set. Nothing is saved for a shorter run.
func (r *rig) profile(name string) {
	if *profiles == "" {
		return
	}
	save := func(of string, profile []byte, err error) {
		if err == nil {
			check(os.WriteFile(filepath.Join(*profiles, fmt.Sprintf("%s-%s.pprof", name, of)), profile, 0o600))
		}
	}
	profiler := r.profiler
	go func() {
		profile, err := r.server().Get().AbsPath("/debug/pprof/profile").Param("seconds", "10").DoRaw(r.ctx)
		save("apiserver", profile, err)
	}()
	go func() {
		profile, err := r.fetch(profiler, "/debug/pprof/profile?seconds=10")
		save("operator", profile, err)
		profile, err = r.fetch(profiler, "/debug/pprof/heap")
		save("heap", profile, err)
	}()
}

func (r *rig) fetch(address, path string) ([]byte, error) {
	request, err := http.NewRequestWithContext(r.ctx, http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}
