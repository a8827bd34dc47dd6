//! The groups of controls, which VST3 calls units. The same interface lists programs, of which there are none.

use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::component::Component;
use super::ffi::{answer, wide};

impl Component {
    /// A unit's id is its index, and the root comes before these.
    fn groups(&self) -> Vec<String> {
        let song = self.instance().shared().song();
        let groups = syntone_display::controls::groups(song.loaded.patch.controls());
        groups.iter().filter_map(|group| group.heading).map(Into::into).collect()
    }

    pub(super) fn unit_id(&self, group: Option<&str>) -> UnitID {
        let index = group.and_then(|group| self.groups().iter().position(|own| own == group));
        index.map_or(kRootUnitId, |index| index as UnitID + 1)
    }

    fn unit(&self, id: UnitID) -> Option<UnitInfo> {
        let (name, parentUnitId) = match usize::try_from(id).ok()?.checked_sub(1) {
            None => (wide("Root"), kNoParentUnitId),
            Some(index) => (wide(self.groups().get(index)?), kRootUnitId),
        };
        Some(UnitInfo { id, parentUnitId, name, programListId: kNoProgramListId })
    }
}

impl IUnitInfoTrait for Component {
    unsafe fn getUnitCount(&self) -> int32 {
        1 + self.groups().len() as int32
    }

    unsafe fn getUnitInfo(&self, index: int32, info: *mut UnitInfo) -> tresult {
        // SAFETY: `info` is the host's.
        unsafe { answer(info, self.unit(index)) }
    }

    unsafe fn getSelectedUnit(&self) -> UnitID {
        kRootUnitId
    }

    unsafe fn selectUnit(&self, _: UnitID) -> tresult {
        kResultOk
    }

    unsafe fn getUnitByBus(&self, _: MediaType, _: BusDirection, _: int32, _: int32, _: *mut UnitID) -> tresult {
        kResultFalse
    }

    unsafe fn getProgramListCount(&self) -> int32 {
        0
    }

    unsafe fn getProgramListInfo(&self, _: int32, _: *mut ProgramListInfo) -> tresult {
        kResultFalse
    }

    unsafe fn getProgramName(&self, _: ProgramListID, _: int32, _: *mut String128) -> tresult {
        kResultFalse
    }

    unsafe fn getProgramInfo(&self, _: ProgramListID, _: int32, _: Vst::CString, _: *mut String128) -> tresult {
        kResultFalse
    }

    unsafe fn hasProgramPitchNames(&self, _: ProgramListID, _: int32) -> tresult {
        kResultFalse
    }

    unsafe fn getProgramPitchName(&self, _: ProgramListID, _: int32, _: int16, _: *mut String128) -> tresult {
        kResultFalse
    }

    unsafe fn setUnitProgramData(&self, _: int32, _: int32, _: *mut IBStream) -> tresult {
        kResultFalse
    }
}
