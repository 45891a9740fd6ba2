"""A TCP relay on loopback that can lose what comes back."""

import contextlib
import socket
import threading


class Relay:
    """Use it in a `with` block."""

    def __init__(self, target):
        host, port = target.split(":")
        self._target = (host, int(port))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = "%s:%d" % self._listener.getsockname()
        self._callers = []
        self._deaf = set()
        self.refusing = False
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def lose_replies(self):
        """On the connections that are open now."""
        self._deaf.update(self._callers)

    def cut(self):
        """Until `refusing` is set to False again."""
        self.refusing = True
        for caller in self._callers:
            with contextlib.suppress(OSError):
                caller.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                caller = self._listener.accept()[0]
                self._callers.append(caller)
                if self.refusing:
                    caller.close()
                    continue
                target = socket.create_connection(self._target)
                for ends in (caller, target), (target, caller):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with source, contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                if sink not in self._deaf:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
