// Elements are built, never parsed, so a string can only become a text node or an attribute's value.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined && value !== false) set(element, name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// The Content-Security-Policy forbids the style attribute, but not the object behind it.
function set(element, name, value) {
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

// The tag may carry classes, as in "td.number.up".
export function html(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".").filter(Boolean);
  return fill(document.createElement(name), { class: classes.join(" ") || null, ...attributes }, children);
}

export function svg(name, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

// Changes only what differs, so that focus, typing, selection and scrolling outlast an update.
export function patch(shown, wanted) {
  const children = [...wanted.childNodes];
  children.forEach((child, place) => {
    const old = shown.childNodes[place];
    if (!old) shown.append(child);
    else if (old.nodeName !== child.nodeName) old.replaceWith(child);
    else if (child.nodeType === Node.TEXT_NODE) old.data === child.data || (old.data = child.data);
    else {
      patchAttributes(old, child);
      patch(old, child);
    }
  });
  while (shown.childNodes.length > children.length) shown.lastChild.remove();
}

function patchAttributes(shown, wanted) {
  for (const name of shown.getAttributeNames()) {
    const isTheReaders = name === "open" && shown.nodeName === "DETAILS";
    if (!wanted.hasAttribute(name) && !isTheReaders) shown.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (shown.getAttribute(name) !== value) set(shown, name, value);
  }
}
