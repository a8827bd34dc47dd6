//! Note expressions: tuning adds to `bend`, brightness is `timbre`, and one of our own is `pressure`.

use syntone_runtime::Expression;
use vst3::Steinberg::Vst::NoteExpressionTypeIDs_::{kBrightnessTypeID, kCustomStart, kInvalidTypeID, kTuningTypeID};
use vst3::Steinberg::Vst::NoteExpressionTypeInfo_::NoteExpressionTypeFlags_::{kIsAbsolute, kIsBipolar};
use vst3::Steinberg::Vst::PhysicalUITypeIDs_::{kPUIPressure, kPUIXMovement, kPUIYMovement};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::component::Component;
use super::ffi::{answer, read_wide, wide};

struct Kind {
    id: NoteExpressionTypeID,
    title: &'static str,
    unit: &'static str,
    /// The values at the positions 0 and 1.
    range: [f64; 2],
    default_position: f64,
    /// The movement of a finger on an MPE keyboard.
    movement: PhysicalUITypeID,
    expression: fn(f32) -> Expression,
}

const KINDS: [Kind; 3] = [
    Kind {
        id: kTuningTypeID,
        title: "Tuning",
        unit: "semitones",
        range: [-120.0, 120.0],
        default_position: 0.5,
        movement: kPUIXMovement as PhysicalUITypeID,
        expression: Expression::Bend,
    },
    Kind {
        id: kBrightnessTypeID,
        title: "Timbre",
        unit: "",
        range: [0.0, 1.0],
        default_position: 0.5,
        movement: kPUIYMovement as PhysicalUITypeID,
        expression: Expression::Timbre,
    },
    Kind {
        id: kCustomStart,
        title: "Pressure",
        unit: "",
        range: [0.0, 1.0],
        default_position: 0.0,
        movement: kPUIPressure as PhysicalUITypeID,
        expression: Expression::Pressure,
    },
];

impl Kind {
    fn find(id: NoteExpressionTypeID) -> Option<&'static Self> {
        KINDS.iter().find(|kind| kind.id == id)
    }

    fn value_at(&self, position: f64) -> f64 {
        let [low, high] = self.range;
        low + (high - low) * position
    }

    fn parse(&self, text: &str) -> Option<f64> {
        let [low, high] = self.range;
        let value: f64 = text.trim().parse().ok().filter(|value: &f64| !value.is_nan())?;
        Some(((value - low) / (high - low)).clamp(0.0, 1.0))
    }

    fn info(&self) -> NoteExpressionTypeInfo {
        let defaultValue = self.default_position;
        NoteExpressionTypeInfo {
            typeId: self.id,
            title: wide(self.title),
            shortTitle: wide(self.title),
            units: wide(self.unit),
            unitId: -1,
            valueDesc: NoteExpressionValueDescription { defaultValue, minimum: 0.0, maximum: 1.0, stepCount: 0 },
            associatedParameterId: kNoParamId,
            flags: if self.range[0] < 0.0 { kIsBipolar } else { kIsAbsolute } as int32,
        }
    }
}

pub fn expression(event: NoteExpressionValueEvent) -> Option<Expression> {
    Kind::find(event.typeId).map(|kind| (kind.expression)(kind.value_at(event.value) as f32))
}

impl INoteExpressionControllerTrait for Component {
    unsafe fn getNoteExpressionCount(&self, bus: int32, _: int16) -> int32 {
        if bus == 0 { KINDS.len() as int32 } else { 0 }
    }

    unsafe fn getNoteExpressionInfo(
        &self,
        bus: int32,
        _: int16,
        index: int32,
        info: *mut NoteExpressionTypeInfo,
    ) -> tresult {
        let kind = usize::try_from(index).ok().and_then(|index| KINDS.get(index)).filter(|_| bus == 0);
        // SAFETY: `info` is the host's.
        unsafe { answer(info, kind.map(Kind::info)) }
    }

    unsafe fn getNoteExpressionStringByValue(
        &self,
        _: int32,
        _: int16,
        id: NoteExpressionTypeID,
        position: NoteExpressionValue,
        place: *mut String128,
    ) -> tresult {
        let text = Kind::find(id).map(|kind| wide(&format!("{:.2}", kind.value_at(position))));
        // SAFETY: `place` is the host's.
        unsafe { answer(place, text) }
    }

    unsafe fn getNoteExpressionValueByString(
        &self,
        _: int32,
        _: int16,
        id: NoteExpressionTypeID,
        text: *const TChar,
        place: *mut NoteExpressionValue,
    ) -> tresult {
        // SAFETY: both are the host's.
        unsafe { answer(place, read_wide(text).and_then(|text| Kind::find(id)?.parse(&text))) }
    }
}

impl INoteExpressionPhysicalUIMappingTrait for Component {
    unsafe fn getPhysicalUIMapping(&self, bus: int32, _: int16, list: *mut PhysicalUIMapList) -> tresult {
        // SAFETY: `list` is the host's.
        let Some(list) = unsafe { list.as_ref() }.filter(|list| bus == 0 && !list.map.is_null()) else {
            return kResultFalse;
        };
        // SAFETY: it has `count` entries, for the plug-in to fill in.
        for entry in unsafe { std::slice::from_raw_parts_mut(list.map, list.count as usize) } {
            let kind = KINDS.iter().find(|kind| kind.movement == entry.physicalUITypeID);
            entry.noteExpressionTypeID = kind.map_or(kInvalidTypeID, |kind| kind.id);
        }
        kResultOk
    }
}
