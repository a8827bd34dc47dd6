//! The parameters: the instance's own, and then those that stand for MIDI controllers.

use std::ffi::CStr;
use std::ptr::null_mut;

use vst3::ComRef;
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::{kCanAutomate, kIsBypass, kIsList};
use vst3::Steinberg::Vst::ViewType::kEditor;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::component::Component;
use super::ffi::{answer, read_wide, wide};
use super::midi::{MidiParameter, Route};
use super::view::View;
use crate::instance::{Parameter, Role};
use crate::sync::lock;

fn plain_info(id: ParamID, title: &str) -> ParameterInfo {
    ParameterInfo {
        id,
        title: wide(title),
        shortTitle: wide(title),
        // A value's text has its unit, which may change with its size.
        units: wide(""),
        stepCount: 0,
        defaultNormalizedValue: 0.0,
        unitId: kRootUnitId,
        flags: 0,
    }
}

fn midi_info(parameter: &MidiParameter) -> ParameterInfo {
    ParameterInfo {
        stepCount: parameter.route().map_or(0, Route::steps).into(),
        defaultNormalizedValue: parameter.route().map_or(0.0, Route::default_position),
        ..plain_info(parameter.id, &parameter.title())
    }
}

impl Component {
    /// An unused slot is not hidden, since many hosts would never show it again.
    fn own_info(&self, parameter: Parameter) -> ParameterInfo {
        let kind = match parameter.role {
            Role::Bypass => kIsBypass | kIsList,
            _ if parameter.steps > 0 => kIsList,
            _ => 0,
        };
        ParameterInfo {
            stepCount: parameter.steps as int32,
            defaultNormalizedValue: parameter.default_position,
            unitId: self.unit_id(parameter.group.as_deref()),
            flags: kCanAutomate | kind,
            ..plain_info(parameter.id, &parameter.title)
        }
    }

    fn info(&self, index: usize) -> Option<ParameterInfo> {
        match index.checked_sub(self.instance().parameter_count()) {
            None => self.instance().parameter(index).map(|parameter| self.own_info(parameter)),
            Some(index) => self.connection.midi.parameters.get(index).map(midi_info),
        }
    }
}

impl IEditControllerTrait for Component {
    /// The component's own `setState` has taken it already.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    /// The controller has no state of its own.
    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> int32 {
        (self.instance().parameter_count() + self.connection.midi.parameters.len()) as int32
    }

    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        // SAFETY: `info` is the host's.
        unsafe { answer(info, usize::try_from(index).ok().and_then(|index| self.info(index))) }
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, position: ParamValue, place: *mut String128) -> tresult {
        let text = match self.connection.midi.find(id) {
            Some(parameter) => Some(parameter.route().map_or(0, |route| route.value_at(position)).to_string()),
            None => self.instance().format(id, position),
        };
        // SAFETY: `place` is the host's.
        unsafe { answer(place, text.as_deref().map(wide)) }
    }

    unsafe fn getParamValueByString(&self, id: ParamID, text: *mut TChar, place: *mut ParamValue) -> tresult {
        let parse = |text: String| match self.connection.midi.find(id) {
            Some(parameter) => parameter.route()?.position_of(text.trim().parse().ok()?),
            None => self.instance().parse(id, &text),
        };
        // SAFETY: both are the host's.
        unsafe { answer(place, read_wide(text).and_then(parse)) }
    }

    /// A slot's range changes with its patch, so the host is given positions alone.
    unsafe fn normalizedParamToPlain(&self, _: ParamID, position: ParamValue) -> ParamValue {
        position
    }

    unsafe fn plainParamToNormalized(&self, _: ParamID, position: ParamValue) -> ParamValue {
        position
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        match self.connection.midi.find(id) {
            Some(parameter) => parameter.position.get().into(),
            None => self.instance().position(id).unwrap_or(0.0),
        }
    }

    unsafe fn setParamNormalized(&self, id: ParamID, position: ParamValue) -> tresult {
        match self.connection.midi.find(id) {
            _ if position.is_nan() => return kInvalidArgument,
            Some(parameter) => parameter.position.set(position.clamp(0.0, 1.0) as f32),
            None => self.instance().set_position(id, position),
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: `handler` is the host's, and a reference to it is added.
        *lock(&self.connection.handler) = unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr());
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        // SAFETY: `name` is the host's, and both end in a zero.
        let is_editor = !name.is_null() && unsafe { CStr::from_ptr(name) == CStr::from_ptr(kEditor) };
        if is_editor { View::create(self.connection.clone()) } else { null_mut() }
    }
}

impl IMidiMappingTrait for Component {
    unsafe fn getMidiControllerAssignment(
        &self,
        bus: int32,
        channel: int16,
        number: CtrlNumber,
        id: *mut ParamID,
    ) -> tresult {
        let wanted = u8::try_from(channel).ok().zip(u8::try_from(number).ok()).filter(|_| bus == 0);
        // SAFETY: `id` is the host's.
        unsafe { answer(id, wanted.and_then(|(channel, number)| self.connection.midi.id_for(channel, number))) }
    }
}
