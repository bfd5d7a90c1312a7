"""All that crosses a socket: frames, loss, the link layer, routing and the ZeroMQ transport."""
