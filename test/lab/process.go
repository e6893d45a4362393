package lab

import (
	"fmt"
	"os"
	"os/exec"
	"sync/atomic"
)

type process struct {
	*exec.Cmd
	// ending is set once the lab has signalled it.
	ending atomic.Bool
	ended  chan struct{}
	ready  atomic.Bool
}

// launch starts a program in a host, and logs it under a name. The lab fails if it ends by itself,
// unless it may complete and does so well.
func (l *Lab) launch(h *Host, name string, cmd *exec.Cmd, mayComplete bool) (*process, error) {
	log, err := l.logFile(name)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := h.Do(cmd.Start); err != nil {
		return nil, err
	}
	p := &process{Cmd: cmd, ended: make(chan struct{})}
	go func() {
		defer close(p.ended)
		if err := cmd.Wait(); !p.ending.Load() && (err != nil || !mayComplete) {
			l.fail(fmt.Errorf("%s ended by itself: %s", name, cmd.ProcessState))
		}
	}()
	return p, nil
}

// supervise starts one of a host's daemons. The lab fails if it ends.
func (l *Lab) supervise(h *Host, name string, cmd *exec.Cmd) *process {
	p, err := l.launch(h, h.Name+"."+name, cmd, false)
	l.Must(err)
	return p
}

func (p *process) running() bool {
	if p == nil {
		return false
	}
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

func (p *process) signal(signal os.Signal) {
	p.ending.Store(true)
	_ = p.Process.Signal(signal) // It fails only if the process has ended.
}

// completed reports whether it ended by itself, and well.
func (p *process) completed() bool {
	return p != nil && !p.running() && !p.ending.Load() && p.ProcessState.Success()
}

// kill returns once it has ended.
func (p *process) kill() {
	if p.running() {
		p.signal(os.Kill)
		<-p.ended
	}
}
