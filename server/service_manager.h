// Tells systemd how far the server is. Under any other parent these do nothing.
#pragma once

namespace themis {

// The store is open and requests are served.
void NotifyReady();
void NotifyStopping();

}  // namespace themis
