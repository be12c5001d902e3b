// Every route that the server has.

#include "api/routes/attachment_routes.h"
#include "api/routes/backup_routes.h"
#include "api/routes/blob_routes.h"
#include "api/routes/console_routes.h"
#include "api/routes/data_routes.h"
#include "api/routes/graph_routes.h"
#include "api/routes/job_routes.h"
#include "api/routes/search_routes.h"
#include "api/routes/store_routes.h"
#include "api/routes/system_routes.h"
#include "api/routes/timeseries_routes.h"
#include "api/routes/transfer_routes.h"
#include "core/timeseries/time_series.h"
#include "server/application.h"

namespace themis {

void Application::AddRoutes() {
  AddSystemRoutes(routes_, *this);
  AddConsoleRoutes(routes_);
  AddAttachmentRoutes(routes_, *database_);
  AddTransferRoutes(routes_, *database_);
  AddJobRoutes(routes_, jobs_);
  AddCollectionRoutes(routes_, *database_);
  AddDocumentRoutes(routes_, *database_);
  AddQueryRoutes(routes_, *database_);
  AddSearchRoutes(routes_, *database_);
  AddGraphRoutes(routes_, *database_);
  AddIndexRoutes(routes_, *database_);
  AddViewRoutes(routes_, *database_);
  AddBatchRoutes(routes_, *database_);
  AddHistoryRoutes(routes_, *database_);
  AddChangeRoutes(routes_, *database_);
  AddSnapshotRoutes(routes_, *database_);
  AddLossRoutes(routes_, *database_);
  AddTimeSeriesRoutes(routes_, *time_series_, jobs_);
  AddStoreRoutes(routes_, storage_->store(), jobs_,
                 [this](std::string_view collection, const Progress& progress) {
                   const bool concerns_series =
                       collection.empty() || collection == kTimeSeriesOwner;
                   return concerns_series ? time_series_->Pack(progress.stop) : Status();
                 });
  AddBackupRoutes(routes_, *backups_, jobs_);
  storage_->AddRoutes(routes_, jobs_);
}

}  // namespace themis
