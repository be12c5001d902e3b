#include "server/service_manager.h"

#include <systemd/sd-daemon.h>

namespace themis {

void NotifyReady() { sd_notify(/*unset_environment=*/0, "READY=1"); }
void NotifyStopping() { sd_notify(/*unset_environment=*/0, "STOPPING=1"); }

}  // namespace themis
