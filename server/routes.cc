// Every route that the server has.

#include "api/routes/attachment_routes.h"
#include "api/routes/blob_routes.h"
#include "api/routes/data_routes.h"
#include "api/routes/job_routes.h"
#include "api/routes/system_routes.h"
#include "api/routes/transfer_routes.h"
#include "server/application.h"

namespace themis {

void Application::AddRoutes() {
  AddSystemRoutes(routes_, *this);
  AddAttachmentRoutes(routes_, *database_);
  AddTransferRoutes(routes_, *database_);
  AddJobRoutes(routes_, jobs_);
  AddCollectionRoutes(routes_, *database_);
  AddDocumentRoutes(routes_, *database_);
  AddQueryRoutes(routes_, *database_);
  AddIndexRoutes(routes_, *database_);
  AddViewRoutes(routes_, *database_);
  AddBatchRoutes(routes_, *database_);
  AddSnapshotRoutes(routes_, *database_);
  AddLossRoutes(routes_, *database_);
  storage_->AddRoutes(routes_, jobs_);
}

}  // namespace themis
