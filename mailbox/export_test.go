package mailbox

const MinSize = minSize
