//! The list of plug-ins that a host finds in the library.

use std::path::Path;
use std::sync::Arc;

use syntone_store::Document;
use syntone_store::bundle::Identity;
use syntone_store::export::{Export, check_name, check_vendor};

/// One of the plug-ins in the library.
pub struct Listing {
    pub identity: Arc<Identity>,
    pub exported: Option<Arc<Document>>,
}

/// An exported patch, or else Syntone and Syntone FX. Gives `None` if the export is damaged.
pub fn catalogue(library: Option<&Path>) -> Option<Vec<Listing>> {
    let export = library.map_or(Ok(None), Export::find).ok()?;
    if let Some(export) = &export {
        check_name(&export.name).and(check_vendor(&export.vendor)).ok()?;
    }
    let identities = Identity::all(export.as_ref());
    let exported = export.map(|export| Arc::new(export.document));
    Some(
        identities
            .into_iter()
            .map(|identity| Listing { identity: identity.into(), exported: exported.clone() })
            .collect(),
    )
}
