//! The fields of a transition that name other transitions.

use crate::app::{icons, widgets};
use crate::model::{Memory, Net, Transition};
use egui::{Button, Ui};

pub fn show(ui: &mut Ui, net: &Net, transition: &mut Transition) {
    let own = transition.name.clone();
    let mut class = transition.weight_class.clone();
    let accept = |text: &str| {
        class = Some(text.trim().to_string()).filter(|text| !text.is_empty());
        Ok(())
    };
    let hint = if net.is_discrete() { "its own" } else { "shared by all" };
    widgets::row(ui, "Weight class", |ui| {
        widgets::entry(
            ui,
            "Weight class",
            hint,
            f32::INFINITY,
            transition.weight_class.as_deref().unwrap_or_default(),
            accept,
        )
    });
    transition.weight_class = class;
    for (caption, meaning, names) in [
        ("Fires before", "Wins a tie with these", &mut transition.fires_before),
        ("Disables", "These are not enabled while this one is", &mut transition.disables),
    ] {
        widgets::row(ui, caption, |ui| {
            names.retain(|name| !remove_button(ui, name));
            let added = add_menu(ui, net, &format!("Add to {}", caption.to_lowercase()), meaning, |name| {
                name != own && !names.iter().any(|known| known == name)
            });
            names.extend(added);
        });
    }
    if transition.is_immediate() {
        return;
    }
    widgets::row(ui, "Memory after", |ui| {
        transition.memory_after.retain(|name, memory| {
            let stays = !remove_button(ui, name);
            widgets::choice(
                ui,
                &format!("Memory after {name}"),
                ui.available_width(),
                memory,
                super::memory::options(),
            );
            stays
        });
        let added =
            add_menu(ui, net, "Add to memory after", "Another policy for when this other transition fires", |name| {
                !transition.memory_after.contains_key(name)
            });
        transition.memory_after.extend(added.map(|name| (name, Memory::Resampling)));
    });
}

fn remove_button(ui: &mut Ui, name: &str) -> bool {
    let button = ui.add(Button::new(format!("{name}  {}", icons::CLOSE)).truncate());
    widgets::name(&button, &format!("Remove {name}"));
    button.on_hover_text("Remove").clicked()
}

fn add_menu(ui: &mut Ui, net: &Net, label: &str, meaning: &str, is_offered: impl Fn(&str) -> bool) -> Option<String> {
    let offers = |ui: &mut Ui| {
        net.transitions
            .iter()
            .filter(|other| is_offered(&other.name) && ui.button(&other.name).clicked())
            .last()
            .map(|other| other.name.clone())
    };
    let menu = ui.menu_button(icons::PLUS, |ui| egui::ScrollArea::vertical().max_height(300.0).show(ui, offers).inner);
    widgets::name(&menu.response, label);
    menu.response.on_hover_text(meaning);
    menu.inner.flatten()
}
