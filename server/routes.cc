// Every route that the server has.

#include "api/routes/job_routes.h"
#include "api/routes/system_routes.h"
#include "server/application.h"

namespace themis {

void Application::AddRoutes() {
  AddSystemRoutes(routes_, *this);
  AddJobRoutes(routes_, jobs_);
  storage_->AddRoutes(routes_, jobs_);
}

}  // namespace themis
