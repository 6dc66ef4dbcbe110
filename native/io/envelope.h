// Hands a descriptor and a few secret bytes to a child process, inside a socket that the child inherits.
#pragma once

#include <string>
#include <string_view>

namespace picoveb {

// Returns the descriptor to hand down, or a negative errno. The caller keeps `fd`. The note must not be empty.
int sealEnvelope(int fd, std::string_view note);
// Closes the envelope. Returns the descriptor that was in it, or a negative errno.
int openEnvelope(int envelope, std::string& note);

}  // namespace picoveb
